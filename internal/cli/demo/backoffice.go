package demo

import (
	"fmt"
	"net/http"
	"time"
)

// The journeys of the warehouse, traced by SkyWalking, and of the finance team, traced by UAV.

var carrierTimeout = &exception{
	class:   "java.net.SocketTimeoutException",
	message: "Read timed out",
	frames: []string{
		"java.base/sun.nio.ch.NioSocketImpl.timedRead(NioSocketImpl.java:288)",
		"com.example.shipping.CarrierClient.createLabel(CarrierClient.java:73)",
		"com.example.shipping.LabelController.create(LabelController.java:35)",
	},
}

func packOrder(s *span, _ time.Time) {
	order := 700000 + s.random.IntN(99999)
	s.endpoint = endpoint{verb: "POST", route: "/orders/{id}/pack"}
	s.serve(fulfilment, order, func(s *span) {
		s.query(ordersDB, "order_lines", "SELECT product_id, quantity FROM order_lines WHERE order_id = ?", 8)
		s.inside("com.example.fulfilment.BoxPlanner", "plan", func(s *span) { s.work(170) })
		if !s.call(shipping, endpoint{verb: "POST", route: "/labels"}, 0, func(s *span) { printLabel(s, order) }) {
			s.status = http.StatusServiceUnavailable
			return
		}
		s.query(ordersDB, "orders", "UPDATE orders SET state = 'packed' WHERE id = ?", 11)
		s.log("INFO", "order %d packed", order)
	})
}

func printLabel(s *span, order int) {
	s.cached("GET tariff:domestic")
	call := s.callOutside(carrier, "POST", "/labels", 80)
	if s.chance(0.008) {
		call.status, call.failure = 0, carrierTimeout
		s.status = http.StatusInternalServerError
		s.log("ERROR", "no label for order %d\n%s", order, carrierTimeout.stack())
	}
}

func listPicks(s *span, _ time.Time) {
	s.endpoint = endpoint{verb: "GET", route: "/picklists/{id}"}
	zone := 1 + s.random.IntN(12)
	s.serve(fulfilment, zone, func(s *span) {
		countScans(s, zone)
		s.query(ordersDB, "orders", "SELECT id, aisle FROM orders WHERE state = 'paid' AND zone = ? ORDER BY placed_at LIMIT 25", 24)
		s.work(6)
	})
}

func issueInvoice(s *span, _ time.Time) {
	order, cents := 700000+s.random.IntN(99999), 900+s.random.IntN(30000)
	buyer := []string{"示例贸易有限公司", "Example Trading Ltd"}[s.random.IntN(2)]
	request := fmt.Sprintf(`{"order":%d,"buyer":%q}`, order, buyer)
	response := fmt.Sprintf(`{"invoice":"INV-%d","total_cents":%d}`, order, cents)
	s.endpoint = endpoint{"POST", "/backoffice/invoices", "com.example.backoffice.InvoiceResource", "request"}
	s.serve(backoffice, 0, func(s *span) {
		s.request, s.response = request, response
		s.query(ordersDB, "orders", fmt.Sprintf("SELECT total_cents, state FROM orders WHERE id = %d", order), 7)
		s.call(invoicing, endpoint{"POST", "/invoicing/issue", "com.example.invoicing.IssueResource", "issue"}, 0, func(s *span) {
			s.request, s.response = request, response
			s.inside("com.example.invoicing.TaxService", "taxOf(int)", func(s *span) {
				s.request, s.response = fmt.Sprint(cents), fmt.Sprint(cents*13/100)
				s.work(14)
			})
			s.inside("com.example.invoicing.SealService", "seal(String)", func(s *span) {
				s.request, s.response = fmt.Sprintf("INV-%d", order), fmt.Sprintf("%016x", s.id)
				s.work(55)
			})
			insert := s.query(ordersDB, "invoices", fmt.Sprintf("INSERT INTO invoices (order_id, buyer, total_cents) VALUES (%d, %s, %d)", order, buyer, cents), 13)
			if s.chance(0.05) {
				insert.failure = issuedTwice(order)
			}
			s.log("INFO", "invoice INV-%d issued to %s", order, buyer)
		})
	})
}

func showOrder(s *span, _ time.Time) {
	order := 700000 + s.random.IntN(99999)
	s.endpoint = endpoint{"GET", "/backoffice/orders/{id}", "com.example.backoffice.OrderResource", "show"}
	s.serve(backoffice, order, func(s *span) {
		s.cached("GET session")
		s.query(ordersDB, "orders", fmt.Sprintf("SELECT * FROM orders WHERE id = %d", order), 12)
		s.response = fmt.Sprintf(`{"order":%d,"state":"paid"}`, order)
		s.work(9)
	})
}
