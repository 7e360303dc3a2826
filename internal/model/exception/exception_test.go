package exception

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStackTraces(t *testing.T) {
	check := func(stack, kind, message, frame string) {
		t.Helper()
		assert.Equal(t, Exception{kind, message, stack}, fromText(stack))
		assert.Equal(t, frame, TopFrame(stack))
	}
	check("Handling IOException failed\r\njava.lang.NumberFormatException: For input string: \"x\"\r\n\tat java.base/java.lang.Long.parseLong(Long.java:711)\r\nCaused by: a.BError\r\n\tat a.B.c(B.java:1)",
		"java.lang.NumberFormatException", `For input string: "x"`, "java.lang.Long.parseLong")
	check("12:00:01 ERROR [main] shop.Cart - java.lang.NullPointerException\n\tat shop.Cart.total(Cart.java:7)", "java.lang.NullPointerException", "", "shop.Cart.total")
	check("System.InvalidOperationException: No items\n   at Shop.Cart.Total(Int32 id) in /src/Cart.cs:line 7", "System.InvalidOperationException", "No items", "Shop.Cart.Total")
	check("TypeError: x is not a function\n    at async Cart.total (/app/cart.js:7:3)", "TypeError", "x is not a function", "Cart.total")
	check("Error: closed\n    at /app/lib/pool.js:45:11\n", "Error", "closed", "pool.js")
	check("Traceback (most recent call last):\n  File \"/app/main.py\", line 3, in <module>\n    run()\n  File \"/app/cart.py\", line 7, in total\n    cart['x']\n    ~~~~^^^^^\nKeyError: 'x'\n",
		"KeyError", "'x'", "cart.py:total")
	check("goroutine 7 [running]:\ngo.opentelemetry.io/otel/sdk/trace.recordStackTrace()\n\t/mod/span.go:545 +0x3d\npanic({0x1, 0x2})\n\t/go/panic.go:770\nexample.com/shop/cart.(*Cart).Total(0xc000)\n\t/src/cart.go:7 +0x1d\n",
		"", "", "cart.(*Cart).Total")
	check("/app/cart.rb:7:in `total': undefined method (NoMethodError)\n\tfrom /app/main.rb:3:in `<main>'", "NoMethodError", "undefined method", "cart.rb:total")
	check("NoMethodError (undefined method 'x' for nil):\n\napp/models/cart.rb:7:in 'Cart#total'", "NoMethodError", "undefined method 'x' for nil", "cart.rb:Cart#total")
	check("http: panic serving 192.0.2.1:80: runtime error: index out of range\ngoroutine 7 [running]:\nmain.total(0x1)\n\t/src/cart.go:7 +0x1d", "panic", "runtime error: index out of range", "main.total")
	check("Stack trace:\n#0 /app/Cart.php(7): Shop\\Cart->total(3)\n#1 {main}", "", "", `Shop\Cart->total`)
	check("The payment failed\nat the second attempt", "", "", "")
}
