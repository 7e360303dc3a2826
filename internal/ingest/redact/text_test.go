package redact

import (
	"encoding/json"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func newRedactor(t testing.TB, setting string) *Redactor {
	r, err := New(setting)
	require.NoError(t, err)
	return r
}

// secrets has what is to be masked between « and ».
var secrets = []string{
	`GET /login?user=ann&password=«hunter2»&next=/home`,
	`https://a.example/cb?access_token=«a.b-c_d»&X-Amz-Signature=«0af3»&sig=«x%2By»`,
	`/cart;jsessionid=«1A2B» 200`,
	`user[password]=«p»&user%5Bpassword%5D=«q»`,
	`/go?to=https%3A%2F%2Fb%2F%3Ftoken%3D«abc123»%26v%3D2&x=1`,
	`body=%7B%22password%22%3A%22«a+b%26c»%22%7D`,
	`postgres://ann:«p@ss/w:rd»@db:5432/shop redis://:«pw»@cache https://«ghp_0123456789abcdef»@git.example/a`,
	`ann:«pw»@tcp(db:3306)/shop jdbc:oracle:thin:scott/«tiger»@db`,
	`Server=db;Pwd=«a,b)c»;Timeout=3`,
	"Host: a\r\nAuthorization: «Digest user=\"a\", response=\"b\"»\r\nCookie: «a=1; b=2»\r\nAccept: */*",
	"authorization=«[Bearer abc]»\naccept=[text/html]",
	`curl -H 'Cookie: «a=1; b=2»' --db-password «pw» -v`,
	`X-Auth-Token: «Bearer abc» sent`,
	`{"user":"ann","newPassword" : "«a \"b\" c\\»","n":1}`,
	`{"body":"{\"api_key\":\"«a\\\"b»\",\"n\":1}"}`,
	`{"text":"a\npass=«b»\nc"}`,
	`{"url":"/?token=«abcdef»\u0026v=2"}`,
	`{"secret":"«cut off` + `»`,
	`{'password': b'«x y»'} :password => "«z»"`,
	`User(name=ann, password=«hunter2», age=3) Login{pwd='«a b»'} [token=«abcdef»]`,
	`用户密码：«abc123»，登录失败`,
	`<a><wsse:Password Type="text">«a b»</wsse:Password></a>`,
	`<pwd>«a» <pwd>«cut»`,
	`UPDATE users SET password = '«it''s»', name = 'ann' WHERE "api_key"='«k»' OR pwd LIKE '«a%»' OR passwd = md5('«x»')`,
	`CREATE USER ann IDENTIFIED WITH plugin BY '«pw»'; ALTER ROLE ann PASSWORD '«pw»'; ALTER USER a IDENTIFIED BY «tiger»`,
	"INSERT INTO users (name, `password`, age) VALUES ('a,b', '«x)y»', f(1, 2)), ('c', '«z»', 4)",
	`AUTH «ann hunter2»`,
	`sent Bearer «mF_9.B5f-4.1JqM», Basic «YW5uOmh1bnRlcjI=» and «eyJhbGciOiJub25lIn0.eyJzdWIiOiJhIn0.c2ln».`,
	"-----BEGIN RSA PRIVATE KEY-----«\nMIIB\n»-----END RSA PRIVATE KEY-----",
	`paid with «4111111111111111», «5500-0000-0000-0004», «3782 822463 10005» or «6205 5000 0000 0000 004».`,
	`«4111 1111 1111 1111» 12 2030`,
	`email=«ann@a.example» userEmail: «b» {"customer.phone":"«1 2»"} 手机号=«138»`,
}

var innocents = []string{
	`select * from users where password = ? and token = $1 and secret = @p2 and pwd is null`,
	`insert into users (name, password) values (?, ?)`,
	`{"password":null,"hasToken":true,"token":"","input_tokens":1234567,"time_to_first_token":0.25,"url":"/?token=","a":"b"}`,
	`password= user=ann bypass=1 compass: north`,
	`POST "http://auth/oauth/token": refused; GET /oauth/token: 500; dial auth-token:8080; Token::new`,
	`Unexpected token '<' at List<Token> in </password> <password/> x`,
	`the bearer of basic rights is identified by name, and goes into (a, b)`,
	`https://a.example:8080/@ann ssh://git@git.example/a https://a.example/?to=ann@b.example ann@a.example`,
	// Each passes Luhn's check.
	`1796090400004 1796090400000004 1796090400000000004 20261220074850 0.4111111111111111 4111111111111111.5 a4111111111111111`,
	`41111111-1111-1111-1111-111111111111 550e8400-4111-1111-1111-1111 id-4111111111111111`,
	`SpanID: 4111111111111111 {"span_id":"4111111111111111"}`,
	`4111111111111112 4111 1111 1111 1112`,
	`voicemail=3 100% %zz`,
}

const ownKeys = "email, customer.* 手机号"

func TestSecretsAreMaskedAndTheRestIsKept(t *testing.T) {
	r := newRedactor(t, ownKeys)
	for _, marked := range secrets {
		var sent, stored string
		for i, part := range strings.Split(strings.ReplaceAll(marked, "»", "«"), "«") {
			if sent += part; i%2 == 1 {
				part = Mask
			}
			stored += part
		}
		assert.Equal(t, stored, r.Text(sent))
		assert.Equal(t, stored, r.Text(stored), "a second pass")
	}
	for _, text := range innocents {
		assert.Equal(t, text, r.Text(text))
	}
}

func TestJSONStaysJSON(t *testing.T) {
	assert.Equal(t, `{"pwd":"***","pan": "***","cookies":"***","secret":"***","n":1}`,
		newRedactor(t, "on").Text(`{"pwd":1234,"pan": 4111111111111111,"cookies":["a]",{"b":1}],"secret":{"a":"}"},"n":1}`))
}

func TestAnyPasswordIsMaskedHoweverItIsWrapped(t *testing.T) {
	r, random := newRedactor(t, "on"), rand.New(rand.NewPCG(1, 2))
	const alphabet = `ab1 "'\&=:,;{}[]%+<>@/` + "\n"
	asJSON := func(key, value string) string {
		text, err := json.Marshal(map[string]string{"a": "before", key: value, "z": "after"})
		require.NoError(t, err)
		return string(text)
	}
	for range 2000 {
		password := "QQ"
		for range random.IntN(8) {
			password += string(alphabet[random.IntN(len(alphabet))])
		}
		password += "QQ"
		inner := asJSON("password", password)
		for _, text := range []string{inner, asJSON("body", inner), "b=" + url.QueryEscape(inner), "/?password=" + url.QueryEscape(password) + "&z=after"} {
			masked := r.Text(text)
			require.NotContains(t, masked, "QQ", text)
			require.Contains(t, masked, "after", text)
			require.Equal(t, json.Valid([]byte(text)), json.Valid([]byte(masked)), text)
			// A probe cuts a body anywhere.
			require.NotContains(t, r.Text(text[:random.IntN(len(text))]), "QQ", text)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, text := range append(secrets, innocents...) {
		f.Add(strings.NewReplacer("«", "", "»", "").Replace(text))
	}
	r := newRedactor(f, ownKeys)
	f.Fuzz(func(t *testing.T, text string) {
		if masked := r.Text(text); masked != text {
			require.Contains(t, masked, Mask)
		}
	})
}

func TestSetting(t *testing.T) {
	for _, off := range []string{"", " ", "off", "False", "0"} {
		assert.Nil(t, newRedactor(t, off), off)
		assert.Equal(t, "pwd=a", newRedactor(t, off).Text("pwd=a"))
	}
	for _, on := range []string{"on", "TRUE", "1", "email", "on, email,", "a;b"} {
		assert.Equal(t, "pwd=*** 1=b", newRedactor(t, on).Text("pwd=a 1=b"), on)
	}
	for setting, problem := range map[string]string{
		"off,email": `"off" stands beside other entries`, `"on"`: "is not a key", "*": "is not a key", "[a,b]": "is not a key",
		strings.Repeat("k,", 201): "the limit is 200",
	} {
		_, err := New(setting)
		assert.ErrorContains(t, err, problem)
	}
}

func TestRefusalsQuoteNothing(t *testing.T) {
	r := newRedactor(t, "on")
	assert.Equal(t, `line 3: the duration ***... is not a number`, r.Refusal(`line 3: the duration "hun\"ter2"... is not a number`))
	assert.Equal(t, `ReadString: expects ***`, r.Refusal(`ReadString: expects " or n, error found in #10 byte of ...|":hunter2|...`))
	assert.Equal(t, `expected a number, found ***`, r.Refusal(`expected a number, found hunter2`))
}
