-- A read names its cases by a list of ids, and the planner compares each with every common value that it knows of the column.
-- With the usual hundred of those, planning took twice as long as the read.
alter table casewatch.observation_periods alter column person_id set statistics 1;
alter table casewatch.exposures alter column person_id set statistics 1;
alter table casewatch.events alter column person_id set statistics 1;
