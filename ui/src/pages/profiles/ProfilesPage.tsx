import { Flame, Plus } from "lucide-react";
import { Link } from "wouter";
import { useApi, useServiceNames } from "../../api/queries";
import type { ProfileTask, ProfileTasks } from "../../api/types";
import { Picker } from "../../components/Fields";
import { Clipped } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { NONE } from "../../lib/format";
import { paths } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { TaskForm } from "./TaskForm";
import { ProgressBadge, subjectOf } from "./task";

export function ProfilesPage() {
  const { service, new: adding } = useUrlState();
  const query = useApi<ProfileTasks>("profile-tasks", { service }, { refetchInterval: 10 * SECOND });
  const columns: Column<ProfileTask>[] = [
    { id: "created", title: t.field.start, width: 150, cell: (task) => formatTime(task.created) },
    {
      id: "subject",
      title: t.profiles.subject,
      cell: (task) => (
        <Link className="row-link" title={subjectOf(task)} to={paths.profile(task.id)}>
          {subjectOf(task)}
        </Link>
      ),
    },
    { id: "service", title: t.field.service, cell: (task) => <Clipped text={task.service} /> },
    { id: "kind", title: t.field.type, width: 140, cell: (task) => t.profiles.kinds[task.kind] },
    {
      id: "duration",
      title: t.field.duration,
      width: 110,
      cell: (task) => (task.duration_minutes ? t.profiles.minutes(task.duration_minutes) : NONE),
    },
    { id: "state", title: t.field.state, width: 120, cell: (task) => <ProgressBadge state={task.state} /> },
  ];
  const actions = (
    <>
      <Picker
        label={t.field.service}
        value={service}
        options={useServiceNames()}
        onChange={(value) => updateUrl({ service: value, endpoint: "", instance: "", kind: "", events: "" })}
      />
      <button type="button" className="button" onClick={() => updateUrl({ new: "1" })}>
        <Plus /> {t.profiles.newTask}
      </button>
    </>
  );
  return (
    <Page title={t.nav.profiles} actions={actions}>
      {adding && <TaskForm key={service} editable={query.data?.editable !== false} />}
      <Card>
        <Loaded query={query}>
          {({ tasks }) =>
            tasks.length === 0 ? (
              <Empty icon={Flame} title={t.profiles.none} help={t.profiles.noneHelp} />
            ) : (
              <Table label={t.nav.profiles} columns={columns} rows={tasks} rowKey={(task) => task.id} minWidth={820} />
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
