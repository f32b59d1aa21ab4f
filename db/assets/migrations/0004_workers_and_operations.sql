CREATE TABLE "builds" (
	"job" bigint PRIMARY KEY NOT NULL,
	"bundle" "bytea" NOT NULL,
	"name" text,
	"via_scrapyd" boolean NOT NULL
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
ALTER TABLE "installation" ADD COLUMN "former_key_checks" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE "installation" ADD COLUMN "rotated_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "installation" ADD COLUMN "switched_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "projects" ADD COLUMN "max_retention_days" double precision;--> statement-breakpoint
ALTER TABLE "projects" ADD COLUMN "default_tier" text;--> statement-breakpoint
ALTER TABLE "spider_limits" ADD COLUMN "default_tier" text;--> statement-breakpoint
ALTER TABLE "versions" ADD COLUMN "python" json;--> statement-breakpoint
ALTER TABLE "builds" ADD CONSTRAINT "builds_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;