package serving

import (
	"io"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"github.com/spoor-apm/spoor/internal/api"
)

// Bridge lets an app answer the requests of another server, with the app's own guards and limits. It goes before Serve.
// Fiber's adaptor would read a body of any size, drop the request's context, and never give its memory back.
func Bridge(app *fiber.App) http.HandlerFunc {
	handle, config := app.Handler(), app.Config()
	return func(w http.ResponseWriter, r *http.Request) {
		var exchange fasthttp.RequestCtx
		peer, _ := netip.ParseAddrPort(r.RemoteAddr) // all peers of a Unix socket count as one
		exchange.Init(&fasthttp.Request{}, net.TCPAddrFromAddrPort(peer), nil)
		defer exchange.ResetUserValues()
		request := &exchange.Request
		request.Header.SetMethod(r.Method)
		request.SetRequestURI(r.URL.RequestURI())
		request.Header.SetHost(r.Host)
		for name, values := range r.Header {
			for _, value := range values {
				request.Header.Add(name, value)
			}
		}
		c := app.AcquireCtx(&exchange)
		defer app.ReleaseCtx(c)
		c.SetUserContext(r.Context())

		body, err := io.ReadAll(io.LimitReader(r.Body, int64(config.BodyLimit)+1))
		switch request.SetBodyRaw(body); {
		case len(body) > config.BodyLimit:
			_ = config.ErrorHandler(c, fiber.ErrRequestEntityTooLarge) // it only fills the response
		case err != nil:
			_ = config.ErrorHandler(c, api.BadRequest("the body cannot be read: %v", err))
		default:
			// The other server's time to write may be no longer than a query's.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
			handle(&exchange)
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(config.WriteTimeout))
		}
		exchange.Response.Header.VisitAll(func(name, value []byte) { w.Header().Add(string(name), string(value)) })
		w.WriteHeader(exchange.Response.StatusCode())
		_ = exchange.Response.BodyWriteTo(w) // the caller may have left
	}
}
