import { useSyncExternalStore } from "react";
import { send, sendBytes } from "../../api/client";
import type { Import } from "../../api/types";
import { refresh } from "./changes";

/** Under the body limit of Spoor, and of nginx. */
const PART_BYTES = 512 * 1024;

/** A file that waits, is being read, or was refused. They outlive the page that shows them. */
export interface Upload {
  file: File;
  state?: Import;
  failure?: string;
}

let uploads: Upload[] = [];
let queue: Promise<unknown> = Promise.resolve();
const listeners = new Set<() => void>();

function publish(next: Upload[]) {
  uploads = next;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const useUploads = () => useSyncExternalStore(subscribe, () => uploads);

export const dismiss = (file: File) => publish(uploads.filter((upload) => upload.file !== file));

export const isRefused = ({ state, failure }: Upload) => failure !== undefined || state?.done === true;

async function upload(file: File): Promise<Import | undefined> {
  const update = (changes: Partial<Upload>) =>
    publish(uploads.map((each) => (each.file === file ? { ...each, ...changes } : each)));
  // Read here, since fetch would report a folder as a fault of the network.
  const part = (offset: number) => file.slice(offset, offset + PART_BYTES).arrayBuffer();
  try {
    let state = await sendBytes<Import>("imports", { name: file.name, size: file.size }, await part(0));
    while (!state.done) {
      update({ state });
      const offset = state.received ?? 0;
      state = await sendBytes<Import>(`imports/${state.id}`, { offset }, await part(offset));
    }
    if (state.traces > 0) {
      dismiss(file);
      return state;
    }
    update({ state });
    await send("DELETE", `imports/${state.id}`);
  } catch (error) {
    update({ failure: (error as Error).message });
  } finally {
    refresh(/^(kept-traces|imports|traces|logs)\b/);
  }
  return undefined;
}

/** Sends files one after the other, and gives those that had traces. */
export async function importFiles(files: File[]): Promise<Import[]> {
  publish([...uploads.filter((each) => !isRefused(each)), ...files.map((file) => ({ file }))]);
  const results = files.map((file) => {
    const result = queue.then(() => upload(file));
    queue = result;
    return result;
  });
  return (await Promise.all(results)).filter((result) => result !== undefined);
}
