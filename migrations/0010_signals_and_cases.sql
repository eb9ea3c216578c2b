-- What people did about a signal, and why. A signal is not stored: it is read off its alerts and these steps.
create table casewatch.signal_steps (
  id bigint generated always as identity primary key,
  signal text not null,
  -- The signal's latest alert at the time. Those after it are news to whoever took the step.
  after_alert text not null references casewatch.alerts,
  owner text,
  due date,
  outcome text check (outcome in ('validated', 'not-validated', 'confirmed', 'refuted', 'reopened')),
  actor text not null,
  note text not null,
  at timestamptz not null default clock_timestamp()
);
create index on casewatch.signal_steps (signal, id);

create trigger append_only before update or delete or truncate on casewatch.signal_steps
  for each statement execute function casewatch.refuse_change();

alter table casewatch.audit
  -- Counts, for the entries about line lists. Never an id.
  add column details json,
  -- A line list may be of a monitor that has no alert, as at a site whose hub has signalled.
  add column monitor text references casewatch.monitors,
  alter column alert drop not null,
  add check (num_nonnulls(alert, monitor) = 1);
create index on casewatch.audit (monitor) where monitor is not null;

-- What chart review found of each event. `erase` reaches it, as it does every table with a `person_id`.
create table casewatch.case_verdicts (
  monitor text not null references casewatch.monitors,
  person_id text not null,
  event_date date not null,
  verdict text not null check (verdict in ('confirmed', 'not-a-case', 'uncertain')),
  level integer check (level between 1 and 5),
  onset date,
  primary key (monitor, person_id, event_date)
);

alter table casewatch.reviews
  -- Counts the times that it was queued again, so that a review begun before then is not stored.
  add column round integer not null default 0,
  add column uses_verdicts boolean not null default false;

alter table casewatch.replaced_reviews drop constraint replaced_reviews_pkey;
alter table casewatch.replaced_reviews
  add column id bigint generated always as identity primary key,
  add column cause text not null default 'restatement' check (cause in ('restatement', 'verdicts', 'erasure')),
  -- Null once it is the review of no alert.
  alter column through_position drop not null,
  add unique (monitor, look, through_position);
