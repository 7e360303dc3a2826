package keptapi

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/ingest/redact"
	"github.com/spoor-apm/spoor/internal/ingest/tracefile"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// maxUploads bounds the memory that reading files takes in one process.
const maxUploads = 2

// Importer reads files while their parts arrive. They pass through memory alone, so nothing reaches a disk before it is redacted.
type Importer struct {
	db       *stores.All
	redactor *redact.Redactor
	lifetime context.Context
	running  sync.WaitGroup

	mutex   sync.Mutex
	uploads map[string]*upload
}

// NewImporter makes an importer whose work ends with a context. The redactor may be nil.
func NewImporter(lifetime context.Context, db *stores.All, redactor *redact.Redactor) *Importer {
	return &Importer{db: db, redactor: redactor, lifetime: lifetime, uploads: map[string]*upload{}}
}

// Wait returns when no file is being read.
func (i *Importer) Wait() { i.running.Wait() }

// Mount adds the routes under /imports.
func (i *Importer) Mount(router fiber.Router) {
	router.Get("/imports", i.list)
	router.Post("/imports", i.begin)
	router.Get("/imports/:id", i.show)
	router.Post("/imports/:id", i.resume)
	router.Delete("/imports/:id", i.remove)
}

// progress is an import, and where its next part begins.
type progress struct {
	keptstore.Import
	Received int64 `json:"received"`
}

func (i *Importer) list(c *fiber.Ctx) error {
	files, err := i.db.Kept.Imports(c.UserContext(), "")
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"imports": files, "editable": api.CanEdit(c)})
}

func (i *Importer) find(c *fiber.Ctx) (keptstore.Import, error) {
	files, err := i.db.Kept.Imports(c.UserContext(), model.CleanText(c.Params("id")))
	if err != nil || len(files) == 0 {
		return keptstore.Import{}, cmp.Or[error](err, noImport(c))
	}
	return files[0], nil
}

func noImport(c *fiber.Ctx) error { return api.NotFound("there is no import %.100q", c.Params("id")) }

func (i *Importer) show(c *fiber.Ctx) error {
	file, err := i.find(c)
	if err != nil {
		return err
	}
	return c.JSON(file)
}

func (i *Importer) remove(c *fiber.Ctx) error {
	if u := i.upload(c.Params("id")); u != nil {
		u.cancel(keptstore.ErrImportRemoved)
	}
	if found, err := i.db.Kept.RemoveImport(c.UserContext(), model.CleanText(c.Params("id"))); err != nil || !found {
		return cmp.Or(err, noImport(c))
	}
	return i.list(c)
}

func (i *Importer) upload(id string) *upload {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	return i.uploads[id]
}

func (i *Importer) begin(c *fiber.Ctx) error {
	name := model.CleanText(strings.TrimSpace(c.Query("name", "file")))
	if utf8.RuneCountInString(name) > maxText {
		return api.BadRequest("name is longer than %d characters", maxText)
	}
	size, err := byteCount(c, "size", int64(len(c.Body())))
	if err != nil {
		return err
	} else if most := tracefile.DefaultLimits.FileBytes; size > most {
		return &api.Error{Status: http.StatusRequestEntityTooLarge, Code: "too_large", Message: fmt.Sprintf("the file is larger than %d MiB: split it", most>>20)}
	} else if size < int64(len(c.Body())) {
		return api.BadRequest("size: the body alone has %d bytes", len(c.Body()))
	}
	file := keptstore.Import{ID: uuid.NewString(), Name: name, Added: i.db.Clock.Now().UTC().Truncate(time.Microsecond)}
	file.Problems = []tracefile.Problem{}
	u := newUpload(i.lifetime, i.db, file, size)
	if !i.admit(file.ID, u) {
		u.cancel(nil)
		return &api.Error{Status: http.StatusTooManyRequests, Code: "busy", Message: fmt.Sprintf("%d files are being read, which is the limit: try again", maxUploads)}
	}
	if err = i.db.Kept.BeginImport(c.UserContext(), file); err != nil {
		i.end(file.ID, u)
		return explain(err)
	}
	i.running.Go(func() {
		defer i.end(file.ID, u)
		u.read(i.redactor)
	})
	return c.JSON(u.offer(c.UserContext(), 0, c.Body()))
}

func (i *Importer) admit(id string, u *upload) bool {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	if len(i.uploads) < maxUploads {
		i.uploads[id] = u
	}
	return i.uploads[id] != nil
}

func (i *Importer) end(id string, u *upload) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	delete(i.uploads, id)
	u.cancel(nil)
	close(u.ended)
}

func (i *Importer) resume(c *fiber.Ctx) error {
	offset, err := byteCount(c, "offset", -1)
	if err != nil {
		return err
	} else if offset < 0 {
		return api.BadRequest(`offset is missing: give the last answer's "received"`)
	}
	if u := i.upload(c.Params("id")); u != nil {
		if offset > u.size-int64(len(c.Body())) {
			return api.BadRequest("the part ends past the file's size of %d bytes", u.size)
		}
		return c.JSON(u.offer(c.UserContext(), offset, c.Body()))
	}
	file, err := i.find(c)
	if err != nil {
		return err
	} else if !file.Done {
		return &api.Error{
			Status: http.StatusConflict, Code: "elsewhere",
			Message: "this process is not reading the file: it was restarted, or a load balancer sends the parts to several. Import it again, through one process",
		}
	}
	return c.JSON(progress{file, offset})
}

func byteCount(c *fiber.Ctx, name string, fallback int64) (int64, error) {
	if c.Query(name) == "" {
		return fallback, nil
	}
	count, err := strconv.ParseInt(c.Query(name), 10, 64)
	if err != nil || count < 0 {
		return 0, api.BadRequest("%s: %.100q is not a number of bytes", name, c.Query(name))
	}
	return count, nil
}
