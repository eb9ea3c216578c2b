-- At a site: what its hub may fetch, which is a monitor's newest row. A steward's approvals all stay on record.
create table casewatch.offered_shares (
  id integer generated always as identity primary key,
  monitor text not null,
  document text not null,
  signature text not null,
  made_at timestamptz not null,
  -- Null where the daemon released it by itself.
  approved_by text,
  note text,
  offered_at timestamptz not null default clock_timestamp()
);
create index on casewatch.offered_shares (monitor, id);

-- At a site: the daemon's working, so that it fits only the looks whose records have changed.
create table casewatch.site_evidence (
  monitor text primary key,
  -- Digests of the monitor's progress when this was last checked, and of the settings of the share made from it.
  progress text not null,
  settings text not null,
  looks json not null
);

-- At a hub: each site's last share that was accepted, and how the last attempt to fetch one went.
create table casewatch.received_shares (
  monitor text not null,
  site text not null,
  document json,
  signature text,
  analysis_digest text,
  public_key text,
  made_at timestamptz,
  looks integer not null default 0,
  -- Why the site gave no share, and why what it gave was refused.
  problem text,
  refusal text,
  asked_at timestamptz not null,
  primary key (monitor, site)
);
