import type { VNode } from "preact";
import { useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { messageOf } from "../errors/errors.ts";
import { address } from "./data/address.ts";
import { connection, followFleet } from "./data/live.ts";
import { call, readSession, session } from "./data/request.ts";
import type { Inbox } from "./data/shapes.ts";
import { useShared } from "./data/shared-value.ts";
import { ofType, useData } from "./data/use-data.ts";
import { listenForKeys } from "./keys.ts";
import { Icon } from "./parts/icon.tsx";
import { Dot } from "./parts/marks.tsx";
import { Empty, Problem } from "./parts/page.tsx";
import { ThemeSwitch } from "./parts/theme.tsx";
import { CostsView } from "./views/costs.tsx";
import { EnvironmentsView } from "./views/environments.tsx";
import { FleetView } from "./views/fleet.tsx";
import { InboxView } from "./views/inbox.tsx";
import { RunView } from "./views/run/run.tsx";
import { SchedulesView } from "./views/schedules/list.tsx";
import { ScheduleView } from "./views/schedules/schedule.tsx";
import { SignIn } from "./views/sign-in.tsx";
import { TimelineView } from "./views/timeline.tsx";

const VIEWS = [
  { path: "/", name: "Fleet", key: "f", icon: "fleet", View: FleetView },
  { path: "/timeline", name: "Timeline", key: "t", icon: "timeline", View: TimelineView },
  { path: "/inbox", name: "Inbox", key: "i", icon: "inbox", View: InboxView },
  { path: "/costs", name: "Costs", key: "c", icon: "costs", View: CostsView },
  { path: "/schedules", name: "Schedules", key: "s", icon: "schedules", View: SchedulesView },
  {
    path: "/environments",
    name: "Environments",
    key: "e",
    icon: "environments",
    View: EnvironmentsView,
  },
] as const;

const CONNECTIONS = {
  connecting: { tone: "grey", text: "Connecting" },
  live: { tone: "green", text: "Live" },
  lost: { tone: "amber", text: "Reconnecting" },
};

export function App(): VNode | null {
  const access = useShared(session);
  const [error, setError] = useState<string>();
  useEffect(() => void readSession().catch((it) => setError(messageOf(it))), []);

  if (access === "unknown") return <Problem error={error} />;
  return access === "signed-out" ? <SignIn /> : <Dashboard />;
}

function Dashboard(): VNode {
  const { pathname } = useShared(address);
  const main = useRef<HTMLElement>(null);

  useEffect(followFleet, []);
  useEffect(() => listenForKeys(VIEWS), []);

  // As after a page load, the keyboard and a screen reader go on from the new content.
  const shown = useRef(pathname);
  useEffect(() => {
    if (shown.current !== pathname) main.current?.focus({ preventScroll: true });
    shown.current = pathname;
  }, [pathname]);

  return (
    <div class="frame">
      <a class="skip" href="#main">
        Skip to the content
      </a>
      <Sidebar path={pathname} />
      <main id="main" tabIndex={-1} ref={main}>
        <CurrentView key={pathname} path={pathname} />
      </main>
    </div>
  );
}

function CurrentView({ path }: { path: string }): VNode {
  const [crash] = useErrorBoundary((error) => console.error(error));
  if (crash) return <Problem error={`This view failed: ${messageOf(crash)}. Reload the page.`} />;

  const [, section, name] = path.split("/");
  const View = VIEWS.find((view) => view.path === path)?.View;
  if (name && section === "runs") return <RunView name={name} />;
  if (name && section === "schedules") return <ScheduleView name={name} />;
  if (View) return <View />;
  return (
    <Empty title="There is no such page">
      <a href="/">Go to the fleet</a>
    </Empty>
  );
}

function Sidebar({ path }: { path: string }): VNode {
  const { tone, text } = CONNECTIONS[useShared(connection)];
  const readOnly = useShared(session) === "read-only";
  const inbox = useData<Inbox>("/api/inbox?limit=99", { when: ofType("inbox.") }).value;
  const current = path.startsWith("/runs/") ? "/" : `/${path.split("/")[1]}`;

  const [error, setError] = useState<string>();
  const signOut = (): Promise<void> =>
    call("DELETE", "/api/session").then(
      () => session.set("signed-out"),
      (it) => setError(messageOf(it)),
    );

  return (
    <aside class="sidebar">
      <a class="brand" href="/">
        <img src="/assets/icon.svg" alt="" /> issuedock
      </a>
      <nav aria-label="Views">
        {VIEWS.map(({ path, name, key, icon }) => (
          <a
            key={path}
            href={path}
            title={`Press g, then ${key}`}
            aria-current={path === current ? "page" : undefined}
          >
            <Icon name={icon} />
            {name}
            {path === "/inbox" && Boolean(inbox?.items.length) && (
              <span class="count">
                {inbox?.items.length}
                {inbox?.next && "+"}
              </span>
            )}
          </a>
        ))}
      </nav>
      <Problem error={error} />
      <footer>
        <span role="status">
          <Dot tone={tone}>
            {text}
            {readOnly && ", read-only"}
          </Dot>
        </span>
        <ThemeSwitch />
        <button
          type="button"
          class="quiet"
          title="Sign out"
          aria-label="Sign out"
          onClick={signOut}
        >
          <Icon name="leave" />
        </button>
      </footer>
    </aside>
  );
}
