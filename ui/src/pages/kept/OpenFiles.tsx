import { FileUp, X } from "lucide-react";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import { useLocation } from "wouter";
import type { Import } from "../../api/types";
import { IconButton } from "../../components/Buttons";
import { Notice } from "../../components/States";
import { t } from "../../i18n";
import { formatBytes, formatCount } from "../../lib/format";
import { paths } from "../../lib/paths";
import { dismiss, importFiles, isRefused, useUploads } from "./uploads";

/** Shows the progress, and then a lone file's traces, unless the user has gone elsewhere meanwhile. */
function useOpen() {
  const [, navigate] = useLocation();
  return async (files: File[]) => {
    if (files.length === 0) return;
    navigate(paths.kept({ reason: "import" }));
    const waitingAt = location.href;
    const [first] = await importFiles(files);
    if (first && files.length === 1 && location.href === waitingAt)
      navigate(paths.kept({ reason: "import", import: first.id }));
  };
}

export function OpenButton({ disabled }: { disabled: boolean }) {
  const open = useOpen();
  const picker = useRef<HTMLInputElement>(null);
  return (
    <>
      <button
        type="button"
        className="button"
        disabled={disabled}
        title={disabled ? t.kept.readOnly : undefined}
        onClick={() => picker.current?.click()}
      >
        <FileUp /> {t.kept.open}
      </button>
      <input
        type="file"
        multiple
        hidden
        ref={picker}
        onChange={({ target }) => {
          open([...(target.files ?? [])]);
          target.value = "";
        }}
      />
    </>
  );
}

/** Takes files that are dropped anywhere in the window. */
export function FileDrop() {
  const open = useEffectEvent(useOpen());
  const [over, setOver] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    // Each element that the pointer crosses is entered before the last one is left.
    let depth = 0;
    const on = (type: "dragenter" | "dragleave" | "dragover" | "drop", act: (event: DragEvent) => unknown) => {
      const listener = (event: DragEvent) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        act(event);
        setOver(depth > 0);
      };
      addEventListener(type, listener, { signal: listening.signal });
    };
    on("dragenter", () => depth++);
    on("dragleave", () => depth--);
    on("dragover", () => null);
    on("drop", ({ dataTransfer }) => {
      depth = 0;
      open([...(dataTransfer?.files ?? [])]);
    });
    return () => listening.abort();
  }, []);
  return (
    over && (
      <div className="file-drop" role="status">
        <FileUp /> {t.kept.drop}
      </div>
    )
  );
}

export function Problems({ of: { problems, problem_count } }: { of: Import }) {
  return (
    <ul className="import-problems">
      {problems.map(({ place, cause }) => (
        <li key={cause}>{place ? `${place}: ${cause}` : cause}</li>
      ))}
      {problem_count > problems.length && <li>{t.kept.moreProblems(formatCount(problem_count - problems.length))}</li>}
    </ul>
  );
}

export function Uploads() {
  return useUploads().map((upload, position) => {
    const { file, state, failure } = upload;
    const key = `${position} ${file.name}`;
    return isRefused(upload) ? (
      <div className="refused-file" key={key}>
        <Notice tone="bad">
          <strong>{t.kept.refused(file.name)}</strong> {failure}
          {state?.done && <Problems of={state} />}
        </Notice>
        <IconButton className="quiet small" icon={X} label={t.common.close} onClick={() => dismiss(file)} />
      </div>
    ) : (
      <label className="card upload" key={key}>
        <strong>{file.name}</strong>
        <progress max={file.size} value={state?.received ?? 0} />
        <span className="muted">
          {formatBytes(file.size)} · {t.kept.holds(formatCount(state?.traces ?? 0), formatCount(state?.spans ?? 0))}
        </span>
      </label>
    );
  });
}
