import { useMutation } from "@tanstack/react-query";
import { KeyRound, Plus } from "lucide-react";
import { type FormEvent, useState } from "react";
import { send } from "../../api/client";
import { queryClient, useApi } from "../../api/queries";
import type { Role, Token, Tokens } from "../../api/types";
import { Choices, CopyButton } from "../../components/Buttons";
import { TextField } from "../../components/Fields";
import { Badge, Clipped } from "../../components/Marks";
import { Card } from "../../components/Page";
import { Popover } from "../../components/Popover";
import { Empty, Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatDay, formatTime } from "../../lib/time";

const ROLES = ["viewer", "admin"] as const;
const LENGTHS = ["7d", "90d", "365d"] as const;

const refresh = () =>
  queryClient.invalidateQueries({ predicate: ({ queryKey }) => queryKey[0] === "tokens" || queryKey[0] === "changes" });

export function TokenList({ hasLogin }: { hasLogin: boolean }) {
  const query = useApi<Tokens>("tokens");
  const [made, setMade] = useState<Token>();
  const revoke = useMutation({
    mutationFn: (name: string) => send("DELETE", `tokens/${encodeURIComponent(name)}`),
    onSuccess: (_, name) => name === made?.name && setMade(undefined),
    onSettled: refresh,
  });
  const columns: Column<Token>[] = [
    { id: "name", title: t.tokens.name, cell: ({ name }) => <Clipped text={name} /> },
    {
      id: "role",
      title: t.tokens.role,
      width: 90,
      minor: true,
      cell: ({ role }) => <Badge>{t.access.roles[role]}</Badge>,
    },
    {
      id: "expires",
      title: t.tokens.expires,
      width: 105,
      cell: ({ expires }) =>
        Date.parse(expires) > Date.now() ? formatDay(expires) : <Badge tone="bad">{t.tokens.expired}</Badge>,
    },
    {
      id: "used",
      title: t.tokens.lastUsed,
      width: 140,
      minor: true,
      cell: ({ last_used }) => (last_used ? formatTime(last_used, "minute") : t.tokens.never),
    },
    { id: "by", title: t.tokens.madeBy, minor: true, cell: ({ created_by }) => <Clipped text={created_by} /> },
    {
      id: "revoke",
      title: t.tokens.action,
      width: 100,
      cell: ({ name }) => (
        <button
          type="button"
          className="button small"
          disabled={revoke.isPending}
          onClick={() => confirm(t.tokens.revokeQuestion(name)) && revoke.mutate(name)}
        >
          {t.tokens.revoke}
        </button>
      ),
    },
  ];
  const button = (
    <>
      <Plus /> {t.tokens.add}
    </>
  );
  const add = hasLogin && (
    <Popover button={button} label={t.tokens.add}>
      {(close) => <TokenForm onMade={setMade} onDone={close} />}
    </Popover>
  );
  return (
    <>
      {made?.token && (
        <Notice tone="good">
          {t.tokens.made(made.name)}
          <div className="row new-token">
            <code>{made.token}</code>
            <CopyButton text={made.token} />
          </div>
          {t.tokens.help}
        </Notice>
      )}
      {revoke.error && <Notice tone="bad">{revoke.error.message}</Notice>}
      <Card className="tokens" title={t.tokens.title} actions={add}>
        <Loaded query={query}>
          {({ tokens }) =>
            tokens.length === 0 ? (
              <Empty icon={KeyRound} title={t.tokens.none} help={hasLogin ? t.tokens.help : t.tokens.noLogin} />
            ) : (
              <Table
                label={t.tokens.title}
                columns={columns}
                rows={tokens}
                rowKey={({ name }) => name}
                minWidth={700}
              />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}

function TokenForm({ onMade, onDone }: { onMade: (token: Token) => void; onDone: () => void }) {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("viewer");
  const [expires, setExpires] = useState<(typeof LENGTHS)[number]>("90d");
  const add = useMutation({
    mutationFn: () => send<Token>("POST", "tokens", { name, role, expires }).then(onMade),
    onSuccess: onDone,
    onSettled: refresh,
  });
  const submit = (event: FormEvent) => {
    event.preventDefault();
    add.mutate();
  };
  return (
    <form className="popover-form stack" onSubmit={submit}>
      <TextField label={t.tokens.name} example="grafana" value={name} onChange={setName} />
      <Choices
        label={t.tokens.role}
        value={role}
        choices={ROLES.map((value) => ({ value, label: t.access.roles[value] }))}
        onChange={setRole}
      />
      <p className="muted">{t.access.roleHelp[role]}</p>
      <Choices
        label={t.tokens.length}
        value={expires}
        choices={LENGTHS.map((value) => ({ value, label: t.tokens.lengths[value] }))}
        onChange={setExpires}
      />
      {add.error && <Notice tone="bad">{add.error.message}</Notice>}
      <button type="submit" className="button primary" disabled={!name.trim() || add.isPending}>
        {t.tokens.make}
      </button>
    </form>
  );
}
