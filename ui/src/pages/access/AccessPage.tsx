import { RefreshCw } from "lucide-react";
import { queryClient, useCaller } from "../../api/queries";
import { IconButton } from "../../components/Buttons";
import { Page } from "../../components/Page";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { t } from "../../i18n";
import { ChangeList } from "./ChangeList";
import { TokenList } from "./TokenList";

export function AccessPage() {
  const caller = useCaller();
  return (
    <Page
      title={t.access.title}
      actions={
        <IconButton
          className=""
          icon={RefreshCw}
          label={t.common.refresh}
          onClick={() => queryClient.invalidateQueries()}
        />
      }
    >
      <ReadOnlyNotice also={t.tokens.forAdmins} />
      {caller?.role === "admin" && <TokenList hasLogin={caller.via !== "none"} />}
      <ChangeList />
    </Page>
  );
}
