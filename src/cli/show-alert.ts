import { Command, type OptionValues } from "commander";
import { noticeOfAlert } from "../alerts/message.js";
import { InputError } from "../errors.js";
import { caution, paragraph } from "../results/blocks/blocks.js";
import { timeText } from "../results/words/time.js";
import { auditText } from "../review/signals/signal.js";
import { hasReview, listAlerts, listAudit } from "../store/alerts.js";
import { withdrawalOf } from "../store/signals.js";
import { jsonOption } from "./options.js";
import { show } from "./output.js";
import { withStore } from "./with-store.js";

export const showAlert: Command = new Command("show")
  .description("Print what an alert says, and what has been done about it.")
  .argument("<id>", "as `alerts list` shows it")
  .addOption(jsonOption())
  .action((id: string, options: OptionValues) =>
    withStore(options.config, async ({ db }, config) => {
      const [alert] = await listAlerts(db, { id });
      if (!alert) throw new InputError(`there is no alert "${id}"; \`casewatch alerts list --all\` shows their ids`);
      const { message, result } = noticeOfAlert(alert, config);
      const audit = await listAudit(db, id, config.minCellCount);
      const withdrawnBy = await withdrawalOf(db, id);
      const blocks = [
        paragraph(`${result.title}. Raised ${timeText(alert.createdAt)}, and now ${alert.state}.`),
        withdrawnBy !== null && caution("This finding was later withdrawn.", [`The alert ${withdrawnBy} says why.`]),
        result.blocks,
        hasReview(alert) && paragraph(`For its review: casewatch review ${id}`),
        audit.map((entry) =>
          paragraph(`${timeText(entry.at)}, ${entry.actor}: ${auditText(entry)}`, entry.note && `. ${entry.note}`),
        ),
      ];
      await show(options, { ...message, state: alert.state, withdrawnBy, audit }, { ...result, blocks });
    }),
  );
