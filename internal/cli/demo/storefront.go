package demo

import (
	"fmt"
	"net/http"
	"time"
)

// The journeys of the shop's customers, traced by OpenTelemetry.

func browseProduct(s *span, _ time.Time) {
	product := 1000 + s.random.IntN(400)
	s.endpoint = endpoint{"GET", "/api/products/{id}", "gateway.Router", "product"}
	s.serve(gateway, product, func(s *span) {
		missing, customer := s.chance(0.02), s.pickCustomer()
		s.together(func() {
			s.call(catalog, endpoint{"GET", "/products/{id}", "catalog.Products", "Get"}, product, func(s *span) {
				s.cached(fmt.Sprintf("GET product:%d", product))
				if missing || s.chance(0.3) {
					s.query(catalogDB, "products", "SELECT id, name, price_cents, description FROM products WHERE id = $1", 9)
				}
				s.work(8)
				priceFor(s, customer)
				if missing {
					s.status = http.StatusNotFound
					s.log("INFO", "product %d is no longer sold", product)
				}
			})
		}, func() { checkStock(s, product) })
		if missing {
			s.status = http.StatusNotFound
		}
	})
}

func checkStock(s *span, product int) {
	s.call(inventory, endpoint{"GET", "/stock/{id}", "inventory.Stock", "Level"}, product, func(s *span) {
		s.query(catalogDB, "stock", "SELECT on_hand - reserved FROM stock WHERE product_id = $1", 11)
	})
}

func searchProducts(s *span, _ time.Time) {
	words := []string{"kettle", "desk lamp", "保温杯", "notebook", "rain jacket"}
	term := words[s.random.IntN(len(words))]
	s.endpoint = endpoint{"GET", "/api/search", "gateway.Router", "search"}
	s.serve(gateway, 0, func(s *span) {
		customer := s.pickCustomer()
		s.call(catalog, endpoint{"GET", "/search", "catalog.Products", "Search"}, 0, func(s *span) {
			s.tag("shop.search.term", term)
			s.query(catalogDB, "products", "SELECT id, name FROM products WHERE words @@ plainto_tsquery($1) ORDER BY rank DESC LIMIT 40", 62)
			s.inside("catalog.Ranker", "Personalise", func(s *span) { s.work(22) })
			priceFor(s, customer)
			s.log("INFO", "search for %q found %d products", term, s.random.IntN(40))
		})
	})
}

func addToCart(s *span, release time.Time) {
	customer, product := 20000+s.random.IntN(900), 1000+s.random.IntN(400)
	s.endpoint = endpoint{"POST", "/api/cart/items", "gateway.Router", "addToCart"}
	s.serve(gateway, 0, func(s *span) {
		s.tag("enduser.id", customer)
		s.call(cart, endpoint{"POST", "/carts/{id}/items", "CartController", "add"}, customer, func(s *span) {
			checkStock(s, product)
			findOffer(s, release)
			s.cached(fmt.Sprintf("HSET cart:%d %d 1", customer, product))
			s.work(4)
		})
	})
}

func checkOut(s *span, release time.Time) {
	customer, order := 20000+s.random.IntN(900), 700000+s.random.IntN(99999)
	s.endpoint = endpoint{"POST", "/api/checkout", "gateway.Router", "checkout"}
	s.serve(gateway, 0, func(s *span) {
		s.tag("enduser.id", customer)
		operation := endpoint{"POST", "/orders", "com.example.checkout.OrderController", "place"}
		if !s.call(checkout, operation, 0, func(s *span) { placeOrder(s, customer, order, release) }) {
			s.status = http.StatusBadGateway
		}
	})
}

func placeOrder(s *span, customer, order int, release time.Time) {
	s.tag("shop.order.id", order)
	s.call(cart, endpoint{"GET", "/carts/{id}", "CartController", "show"}, customer, func(s *span) {
		s.cached(fmt.Sprintf("HGETALL cart:%d", customer))
		s.work(9)
	})
	s.together(func() {
		s.call(catalog, endpoint{"POST", "/prices", "catalog.Prices", "Quote"}, 0, func(s *span) {
			s.query(catalogDB, "prices", "SELECT product_id, price_cents FROM prices WHERE product_id = ANY($1)", 48)
			s.inside("catalog.Prices", "ApplyDiscounts", func(s *span) { s.work(35) })
		})
	}, func() {
		s.call(inventory, endpoint{"POST", "/reservations", "inventory.Stock", "Reserve"}, 0, func(s *span) {
			for range 2 + s.random.IntN(2) {
				s.query(catalogDB, "stock", "UPDATE stock SET reserved = reserved + $1 WHERE product_id = $2", 42)
			}
		})
	})
	s.query(ordersDB, "orders", "INSERT INTO orders (id, customer_id, total_cents, state) VALUES (?, ?, ?, 'new')", 30)
	s.log("INFO", "order %d created for customer %d", order, customer)

	operation := endpoint{"POST", "/charges", "com.example.payments.ChargeController", "create"}
	if !s.call(payments, operation, 0, func(s *span) { charge(s, order, release) }) {
		s.log("WARN", "payment for order %d failed; releasing its stock", order)
		s.call(inventory, endpoint{"DELETE", "/reservations/{id}", "inventory.Stock", "Release"}, order, func(s *span) {
			s.query(catalogDB, "stock", "UPDATE stock SET reserved = reserved - $1 WHERE product_id = $2", 60)
		})
		s.status = http.StatusInternalServerError
		return
	}
	s.query(ordersDB, "orders", "UPDATE orders SET state = 'paid' WHERE id = ?", 18)
	s.publish("order-placed", notifications, func(s *span) {
		s.inside("mailer.Receipts", "render", func(s *span) { s.work(38) })
		s.log("INFO", "receipt for order %d queued", order)
	})
}
