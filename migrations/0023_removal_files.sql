-- People who leave the records are moved to encrypted files outside the store, in case that was a mistake.
-- Deleting a key here destroys its file, wherever that lies.
create table casewatch.removal_files (
  name text primary key,
  key bytea not null,
  -- The imports that cannot be undone without it. Null for a file of verdicts on an outside source's cases.
  imports integer[],
  -- The monitors whose verdicts it holds.
  monitors text[] not null,
  written_on date not null default current_date
);

alter table casewatch.imports
  drop constraint imports_no_undo_check,
  add check (no_undo in ('not-recorded', 'too-old', 'not-in-backup', 'file-lost'));

-- The planner's statistics would go on quoting their ids.
alter table casewatch.undo_persons alter person_id set statistics 0;
alter table casewatch.undo_observation_periods alter person_id set statistics 0;
alter table casewatch.undo_exposures alter person_id set statistics 0;
alter table casewatch.undo_events alter person_id set statistics 0;
alter table casewatch.case_verdicts alter person_id set statistics 0;
