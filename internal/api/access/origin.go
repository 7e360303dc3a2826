package access

import (
	"fmt"
	"mime"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
)

const headerFetchSite = "Sec-Fetch-Site"

// anyHost, among the allowed hosts, turns the check of the Host header off.
const anyHost = "*"

// hostHeader is what the browser put in Host. Fiber's Hostname prefers X-Forwarded-Host, which a page's script may set.
func hostHeader(c *fiber.Ctx) string { return strings.ToLower(string(c.Request().Header.Host())) }

func nameOf(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}

func isLocalName(name string) bool {
	return name == "localhost" || strings.HasSuffix(name, ".localhost")
}

func (g *guard) lists(name string) bool {
	if g.OIDC != nil {
		if public, err := url.Parse(g.OIDC.PublicURL); err == nil && nameOf(public.Host) == name {
			return name != ""
		}
	}
	return slices.ContainsFunc(g.AllowedHosts, func(allowed string) bool { return allowed != anyHost && nameOf(allowed) == name })
}

// checkHost stops DNS rebinding: a foreign page whose name has come to point at this server.
// Such a page cannot send an address or "localhost" as its Host.
func (g *guard) checkHost(c *fiber.Ctx) error {
	if !g.isLoopback(c) && len(g.AllowedHosts) == 0 || slices.Contains(g.AllowedHosts, anyHost) {
		return c.Next()
	}
	name := nameOf(hostHeader(c))
	if _, err := netip.ParseAddr(name); err == nil || name == "" || isLocalName(name) || g.lists(name) {
		return c.Next()
	}
	return &api.Error{
		Status: http.StatusForbidden, Code: "host_not_allowed",
		Message: fmt.Sprintf("this server does not answer to the name %q", name),
		Hint:    "Add the name to allowed_hosts in the query extension.",
	}
}

// isDirect reports whether a request to a loopback listener shows no sign of a proxy.
func isDirect(c *fiber.Ctx) bool {
	for _, header := range []string{fiber.HeaderForwarded, fiber.HeaderXForwardedFor, fiber.HeaderXForwardedHost, "X-Real-Ip", fiber.HeaderVia} {
		if c.Get(header) != "" {
			return false
		}
	}
	name := nameOf(hostHeader(c))
	address, err := netip.ParseAddr(name)
	return isLocalName(name) || err == nil && address.IsLoopback()
}

func isWrite(c *fiber.Ctx) bool {
	return c.Method() != fiber.MethodGet && c.Method() != fiber.MethodHead && !strings.HasPrefix(c.Path(), api.PrometheusPrefix+"/")
}

// checkWrite stops another site from making a browser change something.
func (g *guard) checkWrite(c *fiber.Ctx) error {
	switch {
	case !isWrite(c):
	case !g.isSameOrigin(c):
		return &api.Error{
			Status: http.StatusForbidden, Code: "cross_site", Message: "the request comes from a page of another site",
			Hint: "Behind a proxy, pass the Host header on, or add the public name to allowed_hosts.",
		}
	// Fiber's Body would inflate it with no limit.
	case c.Get(fiber.HeaderContentEncoding) != "":
		return unsupported("the body must not be compressed")
	// Like JSON, a browser does not send this across sites without consent.
	case isUpload(c) && c.Get(fiber.HeaderContentType) == fiber.MIMEOctetStream:
	case (strings.HasPrefix(c.Path(), api.Prefix) || c.Path() == api.GraphQLPath) && !isJSON(c):
		return unsupported("send Content-Type: application/json")
	}
	return c.Next()
}

const importsPath = api.Prefix + "/imports"

// isUpload reports whether the body is a part of a file.
func isUpload(c *fiber.Ctx) bool {
	return c.Method() == fiber.MethodPost && (c.Path() == importsPath || strings.HasPrefix(c.Path(), importsPath+"/"))
}

func unsupported(message string) error {
	return &api.Error{Status: http.StatusUnsupportedMediaType, Code: "unsupported_media_type", Message: message}
}

// isJSON holds only for requests that a browser does not send across sites without the server's consent.
func isJSON(c *fiber.Ctx) bool {
	mediaType, _, err := mime.ParseMediaType(c.Get(fiber.HeaderContentType))
	return err == nil && mediaType == fiber.MIMEApplicationJSON || c.Method() == fiber.MethodDelete
}

func (g *guard) isSameOrigin(c *fiber.Ctx) bool {
	if site := c.Get(headerFetchSite); site != "" {
		return site == "same-origin" || site == "none"
	}
	// Browsers send only Origin to a plain HTTP server on another machine. Programs send neither.
	if c.Get(fiber.HeaderOrigin) == "" {
		return true
	}
	origin, err := url.Parse(strings.ToLower(c.Get(fiber.HeaderOrigin)))
	if err != nil || origin.Host == "" {
		return false
	}
	// Another site cannot add X-Forwarded-Host without consent either.
	return origin.Host == hostHeader(c) || origin.Host == strings.ToLower(c.Get(fiber.HeaderXForwardedHost)) || g.lists(nameOf(origin.Host))
}
