import { KeyRound, LogOut, UserRound } from "lucide-react";
import { Link } from "wouter";
import { useCaller } from "../api/queries";
import { Badge } from "../components/Marks";
import { Popover } from "../components/Popover";
import { t } from "../i18n";
import { page } from "../lib/paths";
import { root } from "../lib/root";

export function AccountMenu() {
  const caller = useCaller();
  if (!caller || caller.via === "none") return null;
  const name = caller.name || t.access.unnamed;
  const button = (
    <>
      <UserRound /> <span className="account-name">{name.split("@")[0]}</span>
    </>
  );
  return (
    <Popover button={button} label={t.access.account(name)}>
      {(close) => (
        <div className="account stack">
          <div>
            <strong>{name}</strong> <Badge>{t.access.roles[caller.role]}</Badge>
          </div>
          <p className="muted">{t.access.roleHelp[caller.role]}</p>
          <Link className="button" to={page("/access")} onClick={close}>
            <KeyRound /> {t.access.link}
          </Link>
          <form className="stack" method="post" action={`${root.pathname}logout`}>
            <button type="submit" className="button">
              <LogOut /> {t.shell.signOut}
            </button>
          </form>
        </div>
      )}
    </Popover>
  );
}
