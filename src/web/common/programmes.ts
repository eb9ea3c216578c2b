import type { Programme } from "../../config/programme.js";
import type { CellView, ProgrammeView } from "../../config/programme-view.js";
import { dosedCells, type Season, startOf } from "../../results/season.js";
import { restatedPath } from "../../stats/looks/current-state.js";
import { pathsOf, readHistory } from "../../store/history.js";
import { readWatch } from "../../store/programme-overview.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";
import { type MonitorSummary, summariseMonitor } from "./views.js";

export async function programmeViews({ db, config, today }: Service): Promise<readonly ProgrammeView[]> {
  return config().programmes.length === 0 ? [] : (await readWatch(db, config(), today())).programmes;
}

export async function programmeDetail(
  { db, config: current, today }: Service,
  id: string,
): Promise<{ programme: Programme; view: ProgrammeView; summaryOf(cell: CellView): MonitorSummary }> {
  const config = current();
  const programme = config.programmes.find((each) => each.id === id);
  if (!programme) throw new HttpError(404, "There is no such programme.");
  const ids = new Set(programme.cells.map(({ monitor }) => monitor.id));
  const monitors = config.monitors.filter((monitor) => ids.has(monitor.id));
  const { programmes, overviews } = await readWatch(db, { ...config, monitors, programmes: [programme] }, today());
  const summaries = new Map(overviews.map((overview) => [overview.monitor.id, summariseMonitor(overview)]));
  return { programme, view: programmes[0], summaryOf: (cell) => summaries.get(cell.id) as MonitorSummary };
}

export async function seasonOf({ db, config }: Service, programme: Programme, view: ProgrammeView): Promise<Season> {
  const paths = await Promise.all(
    dosedCells(view).map(
      async ({ id }) => [id, restatedPath(pathsOf(await readHistory(db, id, config().minCellCount)))] as const,
    ),
  );
  return { start: startOf(programme), paths: new Map(paths) };
}
