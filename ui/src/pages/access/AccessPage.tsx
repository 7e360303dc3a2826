import { useCaller } from "../../api/queries";
import { Page } from "../../components/Page";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { t } from "../../i18n";
import { ChangeList } from "./ChangeList";
import { TokenList } from "./TokenList";

export function AccessPage() {
  const caller = useCaller();
  return (
    <Page title={t.access.title}>
      <ReadOnlyNotice also={t.tokens.forAdmins} />
      {caller?.role === "admin" && <TokenList hasLogin={caller.via !== "none"} />}
      <ChangeList />
    </Page>
  );
}
