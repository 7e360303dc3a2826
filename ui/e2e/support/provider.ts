import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { serve } from "./servers";

export const CLIENT = { id: "0123", secret: "pa$$ #word:+/=" };

const GROUPS: Record<string, string[]> = { ada: ["staff", "sre"], vic: ["developers"], eve: ["sales"] };

/**
 * A real OpenID Connect provider. It demands PKCE, and tells groups only for their scope and only as user information.
 * Its login page is the test's own, since the package's loads a font from the internet.
 */
export async function serveProvider(redirect: string) {
  let isUp = true;
  const server = await serve(async (request, response) => {
    if (!isUp) return request.destroy();
    if (request.url === "/favicon.ico") return response.end();
    if (!request.url?.startsWith("/interaction/")) return provider.callback()(request, response);
    if (request.method === "GET") {
      return response.setHeader("Content-Type", "text/html").end('<form method="post"><input name="account"></form>');
    }
    const accountId = new URLSearchParams(await text(request)).get("account");
    if (!accountId) return provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: CLIENT.id });
    grant.addOIDCScope(String((await provider.interactionDetails(request, response)).params.scope));
    return provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  });
  const provider = new Provider(server.url, {
    clients: [{ client_id: CLIENT.id, client_secret: CLIENT.secret, redirect_uris: [redirect] }],
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    claims: { openid: ["sub"], profile: ["preferred_username"], groups: ["groups"] },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, preferred_username: `${sub}@example.com`, groups: GROUPS[sub] }),
    }),
  });
  return { ...server, setUp: (up: boolean) => (isUp = up) };
}
