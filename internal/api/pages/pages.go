// Package pages serves the built web interface, under whatever path prefix a proxy gives it.
package pages

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/gofiber/fiber/v2"
)

const (
	indexFile = "index.html"
	// assetFolder holds the files that Vite names after their content.
	assetFolder = "/assets/"
)

// policy allows nothing inline and nothing from another origin. Scripts may still set styles through the DOM.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; font-src 'self' data:; " +
	"connect-src 'self'; manifest-src 'self'; base-uri 'self'; form-action 'self'; frame-ancestors 'none'"

var baseElement = regexp.MustCompile(`<base href="[^"]*"`)

// SetHeaders sets the security headers of every answer.
func SetHeaders(c *fiber.Ctx) error {
	c.Set(fiber.HeaderContentSecurityPolicy, policy)
	c.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	c.Set(fiber.HeaderXFrameOptions, "DENY")
	// Under no-referrer, browsers would send the login form with "Origin: null".
	c.Set(fiber.HeaderReferrerPolicy, "same-origin")
	c.Set(fiber.HeaderCrossOriginResourcePolicy, "same-origin")
	c.Set(fiber.HeaderCacheControl, "no-store")
	return c.Next()
}

// Root gives the relative URL that leads from a request's path back to Spoor's root.
func Root(requestPath string) string {
	if depth := strings.Count(requestPath, "/") - 1; depth > 0 {
		return strings.Repeat("../", depth)
	}
	return "./"
}

// IsPage reports whether a path is left to the interface's own router.
func IsPage(requestPath string) bool {
	for _, folder := range []string{"/api/", "/jaeger/", "/prometheus/", "/graphql/", assetFolder} {
		if strings.HasPrefix(requestPath+"/", folder) {
			return false
		}
	}
	return requestPath != "/favicon.ico"
}

// Mount serves the files, and index.html for every other page path. It must come after all other routes.
func Mount(app *fiber.App, files fs.FS) error {
	index, err := fs.ReadFile(files, indexFile)
	if err != nil {
		return fmt.Errorf("the web interface: %w", err)
	}
	base := baseElement.FindIndex(index)
	if base == nil {
		return errors.New("the web interface: index.html has no <base href>")
	}
	app.Use(func(c *fiber.Ctx) error {
		if c.Method() != fiber.MethodGet && c.Method() != fiber.MethodHead {
			return c.Next()
		}
		name := strings.TrimPrefix(c.Path(), "/")
		if content, err := fs.ReadFile(files, name); err == nil && name != indexFile {
			if strings.HasPrefix(c.Path(), assetFolder) {
				c.Set(fiber.HeaderCacheControl, "private, max-age=31536000, immutable")
			}
			return c.Type(path.Ext(name)).Send(content)
		}
		if !IsPage(c.Path()) {
			return c.Next()
		}
		page := bytes.Join([][]byte{index[:base[0]], []byte(`<base href="` + Root(c.Path()) + `"`), index[base[1]:]}, nil)
		return c.Type("html", "utf-8").Send(page)
	})
	return nil
}
