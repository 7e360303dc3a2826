import { useMutation } from "@tanstack/react-query";
import { send } from "../../api/client";
import { queryClient } from "../../api/queries";

export const refresh = (paths = /^(kept-traces|imports)\b/) =>
  queryClient.invalidateQueries({ predicate: ({ queryKey }) => paths.test(String(queryKey[0])) });

/** Deletes what a path names, once the user has agreed. */
export function useRemoval() {
  return useMutation({
    mutationFn: async ({ path, question }: { path: string; question: string }) => {
      if (confirm(question)) await send("DELETE", path);
    },
    onSettled: () => refresh(),
  });
}
