/** The API's answers, for the OpenAPI document and the manual. Tests hold real answers to them. */
import { z } from "zod";
import { alert, alertDetail, signal, signalDetail } from "./fields/alerts.js";
import { share } from "./fields/looks.js";
import { monitor, monitorDetail, programmeDetail, programmeSummary } from "./fields/monitors.js";
import { scan, scanDetail, screen, screenDetail } from "./fields/searches.js";
import { object } from "./fields/values.js";

export const RESPONSES = {
  Programmes: object({ programmes: z.array(programmeSummary) }),
  Programme: programmeDetail,
  Monitors: object({ monitors: z.array(monitor) }),
  Monitor: monitorDetail,
  Alerts: object({ alerts: z.array(alert), more: z.boolean().describe("Whether there is another page.") }),
  Alert: alertDetail,
  Signals: object({ signals: z.array(signal) }),
  Signal: signalDetail,
  Scans: object({ scans: z.array(scan) }),
  Scan: scanDetail,
  Screens: object({ screens: z.array(screen) }),
  Screen: screenDetail,
  Share: share,
  Error: object({ error: z.string() }),
} as const;
