import { useMutation } from "@tanstack/react-query";
import { Pin } from "lucide-react";
import { type FormEvent, useState } from "react";
import { Link } from "wouter";
import { send } from "../../api/client";
import { useApi } from "../../api/queries";
import type { Holds } from "../../api/types";
import { Popover } from "../../components/Popover";
import { Notice } from "../../components/States";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { refresh, useRemoval } from "./changes";

function useHolds(traceId: string) {
  const { holds = [], editable = true } = useApi<Holds>(`kept-traces/${traceId}`).data ?? {};
  const by = (reason: string) => holds.find((hold) => hold.reason === reason);
  return { person: by("person"), alarm: by("alarm"), file: by("import"), editable };
}

export function KeepButton({ traceId }: { traceId: string }) {
  const { person } = useHolds(traceId);
  const label = person ? t.kept.isKept : t.kept.keep;
  const button = (
    <>
      <Pin fill={person ? "currentColor" : "none"} /> {label}
    </>
  );
  return (
    <div className="keep">
      <Popover button={button} label={label}>
        {(close) => <KeepForm traceId={traceId} onDone={close} />}
      </Popover>
    </div>
  );
}

function KeepForm({ traceId, onDone }: { traceId: string; onDone: () => void }) {
  const { person, editable } = useHolds(traceId);
  const [note, setNote] = useState(person?.note ?? "");
  const path = `kept-traces/${traceId}`;
  const keep = useMutation({
    mutationFn: () => send("PUT", path, { note }),
    onSuccess: onDone,
    onSettled: () => refresh(),
  });
  const removal = useRemoval();
  const error = keep.error ?? removal.error;
  const submit = (event: FormEvent) => {
    event.preventDefault();
    keep.mutate();
  };
  return (
    <form className="stack" onSubmit={submit}>
      <label>
        <span className="muted">{t.kept.note}</span>
        <textarea rows={3} maxLength={4000} value={note} onChange={(event) => setNote(event.target.value)} />
      </label>
      <p className="muted">{t.kept.keepHelp}</p>
      {!editable && <Notice tone="warn">{t.kept.readOnly}</Notice>}
      {error && <Notice tone="bad">{error.message}</Notice>}
      <div className="actions">
        <button type="submit" className="button primary" disabled={!editable || keep.isPending}>
          {person ? t.kept.saveNote : t.kept.keep}
        </button>
        {person && (
          <button
            type="button"
            className="button"
            disabled={!editable || removal.isPending}
            onClick={() => removal.mutate({ path, question: t.kept.letGoOf(person.name) }, { onSuccess: onDone })}
          >
            {t.kept.letGo}
          </button>
        )}
        <Link to={paths.kept()}>{t.kept.title}</Link>
      </div>
    </form>
  );
}

/** Says on a trace's page why it is kept. */
export function KeptNote({ traceId }: { traceId: string }) {
  const { person, alarm, file } = useHolds(traceId);
  if (!person?.note && !alarm?.rule && !file) return null;
  return (
    <div className="kept-note">
      <Pin />
      {person?.note && <p title={person.note}>{person.note}</p>}
      {alarm?.rule && (
        <span className="muted">
          {t.kept.byAlarm} <Link to={paths.alarms({ id: alarm.alarm_id })}>{alarm.rule}</Link>
        </span>
      )}
      {file && (
        <span className="muted">
          {t.kept.byImport} <Link to={paths.kept({ reason: "import", import: file.import_id })}>{file.file}</Link>
        </span>
      )}
    </div>
  );
}
