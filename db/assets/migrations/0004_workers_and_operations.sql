CREATE TABLE "builds" (
	"job" bigint PRIMARY KEY NOT NULL,
	"bundle" "bytea" NOT NULL,
	"name" text,
	"via_scrapyd" boolean NOT NULL
);
--> statement-breakpoint
CREATE TABLE "lanes" (
	"job" bigint NOT NULL,
	"host" text NOT NULL,
	"site" text NOT NULL,
	"holder" integer NOT NULL,
	"waiting" boolean DEFAULT true NOT NULL,
	"moved" boolean DEFAULT false NOT NULL,
	"served_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "lanes_job_host_pk" PRIMARY KEY("job","host")
);
--> statement-breakpoint
CREATE TABLE "budget_changes" (
	"single" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"version" bigint DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE "budgets" (
	"host" text PRIMARY KEY NOT NULL,
	"digest" text NOT NULL,
	"requests_per_second" double precision,
	"concurrency" integer,
	"updated_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "budgets_digest_unique" UNIQUE("digest")
);
--> statement-breakpoint
CREATE TABLE "limits" (
	"key" text PRIMARY KEY NOT NULL,
	"state" json NOT NULL,
	"expires_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "pauses" (
	"project_id" integer NOT NULL,
	"host" text NOT NULL,
	"until" timestamp with time zone NOT NULL,
	CONSTRAINT "pauses_project_id_host_pk" PRIMARY KEY("project_id","host")
);
--> statement-breakpoint
CREATE TABLE "key_holders" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"holds" text[] NOT NULL,
	"writes_with" text NOT NULL,
	"seen_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "spider_limits" ALTER COLUMN "max_running_jobs" DROP NOT NULL;--> statement-breakpoint
ALTER TABLE "crawl_state" ADD COLUMN "version" bigint;--> statement-breakpoint
ALTER TABLE "frontier" ADD COLUMN "holder" integer;--> statement-breakpoint
ALTER TABLE "frontier" ADD COLUMN "key" uuid;--> statement-breakpoint
ALTER TABLE "open_pages" ADD COLUMN "worker" integer;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "worker" integer;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "last_handed" json;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "last_claim" json;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "last_told_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "watched_until" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "jobs" ADD COLUMN "workers" integer DEFAULT 1 NOT NULL;--> statement-breakpoint
ALTER TABLE "jobs" ADD COLUMN "running_since" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "progress" ADD COLUMN "crew" json;--> statement-breakpoint
ALTER TABLE "installation" ADD COLUMN "former_key_checks" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE "installation" ADD COLUMN "rotated_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "installation" ADD COLUMN "switched_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "projects" ADD COLUMN "max_retention_days" double precision;--> statement-breakpoint
ALTER TABLE "projects" ADD COLUMN "default_tier" text;--> statement-breakpoint
ALTER TABLE "spider_limits" ADD COLUMN "default_tier" text;--> statement-breakpoint
ALTER TABLE "versions" ADD COLUMN "python" json;--> statement-breakpoint
ALTER TABLE "builds" ADD CONSTRAINT "builds_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "pauses" ADD CONSTRAINT "pauses_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "lanes_job_site_index" ON "lanes" USING btree ("job","site");--> statement-breakpoint
CREATE INDEX "lanes_waiting" ON "lanes" USING btree ("job","holder","served_at") WHERE waiting;--> statement-breakpoint
CREATE INDEX "pauses_project_id_until_index" ON "pauses" USING btree ("project_id","until");--> statement-breakpoint
CREATE INDEX "crawl_state_changes" ON "crawl_state" USING btree ("job","version") WHERE version is not null;--> statement-breakpoint
CREATE INDEX "frontier_lanes" ON "frontier" USING btree ("job","host",priority desc,"rank","id") WHERE holder = 0;--> statement-breakpoint
CREATE INDEX "frontier_held" ON "frontier" USING btree ("job","holder") WHERE holder > 0;--> statement-breakpoint
CREATE INDEX "attempts_live" ON "attempts" USING btree ("job") WHERE ended_at is null;--> statement-breakpoint
CREATE INDEX "jobs_crews" ON "jobs" USING btree ("seq") WHERE workers > 1 and finished_at is null;