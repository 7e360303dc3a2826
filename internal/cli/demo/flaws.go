package demo

import (
	"fmt"
	"time"
)

// Flaws that no alarm reports, and that only a question to many traces finds. All stay well under a second and
// fail no request. Only the cart's has a beginning, long after the incident's.

// slowCustomer has a contract of its own for every product.
const slowCustomer = "harbour-hotels"

var customers = []string{
	slowCustomer, "alder-school", "birch-dental", "cedar-cafe", "elm-library", "fern-studio",
	"hazel-garage", "ivy-florist", "larch-clinic", "maple-bakery", "oak-theatre", "pine-hostel",
}

func (s *span) pickCustomer() string {
	customer := customers[s.random.IntN(len(customers))]
	s.tag("shop.customer", customer)
	return customer
}

func priceFor(s *span, customer string) {
	s.tag("shop.customer", customer)
	if customer == slowCustomer {
		s.inside("catalog.Prices", "ApplyContract", func(s *span) { s.work(280) })
	}
}

// cartReleaseDelay is how long after payments the cart was released, with a new exception.
const cartReleaseDelay = 14 * time.Minute

var noDiscount = &exception{
	class:   "TypeError",
	message: "Cannot read properties of undefined (reading 'percent')",
	frames: []string{
		"Promotions.bestOffer (/app/src/promotions.js:42:31)",
		"CartController.add (/app/src/cart-controller.js:27:38)",
		"process.processTicksAndRejections (node:internal/process/task_queues:105:5)",
	},
}

func findOffer(s *span, release time.Time) {
	released := s.start.After(release.Add(cartReleaseDelay))
	s.inside("Promotions", "bestOffer", func(s *span) {
		if released && s.chance(0.25) {
			s.failure = noDiscount
		}
	})
}

// issuedTwice is an old exception whose message is never the same.
func issuedTwice(order int) *exception {
	return &exception{class: "java.sql.SQLIntegrityConstraintViolationException", message: fmt.Sprintf("Duplicate entry '%d' for key 'invoices.order_id'", order)}
}

// countScans is costly, and hides it by writing its values into its text.
func countScans(s *span, zone int) {
	since := s.start.Add(-time.Hour).UTC().Format(time.DateTime)
	s.query(ordersDB, "scans", fmt.Sprintf("SELECT count(*) FROM scans WHERE zone = %d AND scanned_at > '%s'", zone, since), 280)
}

// A price comparison site fetches the feed this often.
const feedInterval = 2 * time.Minute

// exportFeed asks for each product's price by itself: an N+1.
func exportFeed(s *span, _ time.Time) {
	s.endpoint = endpoint{"GET", "/api/feed", "gateway.Router", "feed"}
	s.serve(gateway, 0, func(s *span) {
		s.call(catalog, endpoint{"GET", "/feed", "catalog.Feed", "Export"}, 0, func(s *span) {
			s.query(catalogDB, "products", "SELECT id, name FROM products WHERE listed", 14)
			for product := range 300 {
				s.query(catalogDB, "prices", fmt.Sprintf("SELECT price_cents FROM prices WHERE product_id = %d", 1000+product), 1.2)
			}
		})
	})
}
