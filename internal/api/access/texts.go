package access

import "strings"

// loginTexts are in English and Chinese. The page runs no script, so it follows the browser's language and not the interface's.
var loginTexts = map[string][2]string{
	"language":       {"en", "zh-CN"},
	"logIn":          {"Log in", "登录"},
	"username":       {"User name", "用户名"},
	"password":       {"Password", "密码"},
	"signOn":         {"Log in with single sign-on", "通过单点登录进入"},
	"otherAccount":   {"Log in with another account", "使用其他账号登录"},
	"or":             {"or", "或"},
	"wrongPassword":  {"The user name or the password is wrong.", "用户名或密码错误。"},
	"tooManyGuesses": {"Too many wrong passwords. Wait a minute.", "密码错误次数过多，请一分钟后再试。"},
	"providerDown":   {"The identity provider cannot be used just now. Try again in a moment.", "暂时无法使用身份提供方，请稍后再试。"},
	"staleLogin": {
		"This login took too long, or began at another address or in another browser. Try again.",
		"此次登录已超时，或是在其他地址、其他浏览器中发起的。请重试。",
	},
	"providerRefused": {"The identity provider did not log you in.", "身份提供方未允许此次登录。"},
	"signOnFailed":    {"The login could not be completed. If this happens again, tell whoever runs Spoor.", "无法完成登录。如再次出现，请联系 Spoor 的管理员。"},
	"notAMember":      {"Your account is in no group that may use Spoor. Ask whoever runs Spoor for access.", "你的账号不属于任何可以使用 Spoor 的组。请向 Spoor 的管理员申请权限。"},
}

func textsFor(acceptLanguage string) map[string]string {
	language := 0
	if strings.HasPrefix(strings.ToLower(acceptLanguage), "zh") {
		language = 1
	}
	texts := map[string]string{}
	for name, text := range loginTexts {
		texts[name] = text[language]
	}
	return texts
}
