package access

import (
	"context"
	"net/http"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
)

type agentPort struct{ loopback bool }

type agentPortKey struct{}

// OnAgentPort marks the context of a request that came to SkyWalking's port, and says how that port listens.
func OnAgentPort(ctx context.Context, loopback bool) context.Context {
	return context.WithValue(ctx, agentPortKey{}, agentPort{loopback})
}

// isLoopback is about the port that the request came to.
func (g *guard) isLoopback(c *fiber.Ctx) bool {
	if port, found := c.UserContext().Value(agentPortKey{}).(agentPort); found {
		return port.loopback
	}
	return g.Loopback
}

// checkAgentPort keeps those who may report from reading. That port is often open, or behind a proxy, where the interface's is not.
func (g *guard) checkAgentPort(c *fiber.Ctx) error {
	switch port, found := c.UserContext().Value(agentPortKey{}).(agentPort); {
	case !found:
	// It serves no page of its own, and its CORS headers would show the answer to the pages that report.
	case c.Get(fiber.HeaderOrigin) != "":
		return &api.Error{Status: http.StatusForbidden, Code: "cross_site", Message: "a page cannot read through the agents' port"}
	case !g.NeedsCredentials() && !g.OpenAgentPort && (!port.loopback || !isDirect(c)):
		return &api.Error{
			Status: http.StatusForbidden, Code: "no_login", Message: "the agents' port serves no queries without a login, because it can be reached from other machines",
			Hint: "Set SPOOR_UI_PASSWORD, or let everybody who can reach it read with SPOOR_GRAPHQL_OPEN=true (graphql::open in the query extension).",
		}
	}
	return c.Next()
}
