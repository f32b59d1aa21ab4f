CREATE TABLE "activity" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "activity_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"project_id" integer,
	"actor" text NOT NULL,
	"action" text NOT NULL,
	"subject" text NOT NULL,
	"at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "members" (
	"project_id" integer NOT NULL,
	"user_id" integer NOT NULL,
	"role" text NOT NULL,
	CONSTRAINT "members_project_id_user_id_pk" PRIMARY KEY("project_id","user_id")
);
--> statement-breakpoint
CREATE TABLE "tokens" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"hash" text NOT NULL,
	"user_id" integer,
	"project_id" integer,
	"role" text,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"last_used_at" timestamp with time zone,
	CONSTRAINT "tokens_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
CREATE TABLE "users" (
	"id" integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "users_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 2147483647 START WITH 1 CACHE 1),
	"name" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "users_name_unique" UNIQUE("name")
);
--> statement-breakpoint
CREATE TABLE "crawl_state" (
	"job" bigint NOT NULL,
	"name" text NOT NULL,
	"value" text NOT NULL,
	CONSTRAINT "crawl_state_job_name_pk" PRIMARY KEY("job","name")
);
--> statement-breakpoint
CREATE TABLE "fetches" (
	"job" bigint NOT NULL,
	"n" bigint NOT NULL,
	"time" timestamp with time zone NOT NULL,
	"status" integer,
	"bytes" bigint NOT NULL,
	"duration_ms" integer NOT NULL,
	"method" text NOT NULL,
	"url" text NOT NULL,
	"error" text,
	CONSTRAINT "fetches_job_n_pk" PRIMARY KEY("job","n")
);
--> statement-breakpoint
CREATE TABLE "frontier" (
	"job" bigint NOT NULL,
	"id" bigint NOT NULL,
	"page" bigint,
	"priority" double precision NOT NULL,
	"rank" double precision NOT NULL,
	"host" text NOT NULL,
	"data" text NOT NULL,
	CONSTRAINT "frontier_job_id_pk" PRIMARY KEY("job","id")
);
--> statement-breakpoint
CREATE TABLE "items" (
	"job" bigint NOT NULL,
	"n" bigint NOT NULL,
	"page" bigint,
	"data" text NOT NULL,
	CONSTRAINT "items_job_n_pk" PRIMARY KEY("job","n")
);
--> statement-breakpoint
CREATE TABLE "logs" (
	"job" bigint NOT NULL,
	"n" bigint NOT NULL,
	"time" timestamp with time zone NOT NULL,
	"attempt" integer NOT NULL,
	"level" text NOT NULL,
	"logger" text NOT NULL,
	"message" text NOT NULL,
	CONSTRAINT "logs_job_n_pk" PRIMARY KEY("job","n")
);
--> statement-breakpoint
CREATE TABLE "open_pages" (
	"job" bigint NOT NULL,
	"page" bigint NOT NULL,
	"items" bigint DEFAULT 0 NOT NULL,
	"requests" bigint DEFAULT 0 NOT NULL,
	"seen" bigint DEFAULT 0 NOT NULL,
	"fields" json NOT NULL,
	CONSTRAINT "open_pages_job_page_pk" PRIMARY KEY("job","page")
);
--> statement-breakpoint
CREATE TABLE "purges" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "purges_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"kind" text NOT NULL,
	"owner" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "seen" (
	"job" bigint NOT NULL,
	"key" uuid NOT NULL,
	"page" bigint,
	CONSTRAINT "seen_job_key_pk" PRIMARY KEY("job","key")
);
--> statement-breakpoint
CREATE TABLE "attempts" (
	"job" bigint NOT NULL,
	"attempt" integer NOT NULL,
	"tier" text NOT NULL,
	"process" text,
	"last_commit" bigint DEFAULT 0 NOT NULL,
	"made_progress" boolean DEFAULT false NOT NULL,
	"requests" bigint DEFAULT 0 NOT NULL,
	"bytes" bigint DEFAULT 0 NOT NULL,
	"items" bigint DEFAULT 0 NOT NULL,
	"peak_memory" bigint DEFAULT 0 NOT NULL,
	"engine" json,
	"outcome" text,
	"reason" text,
	"message" text,
	"admitted_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"started_at" timestamp with time zone,
	"last_seen_at" timestamp with time zone,
	"last_page_at" timestamp with time zone,
	"last_sample_at" timestamp with time zone,
	"ended_at" timestamp with time zone,
	CONSTRAINT "attempts_job_attempt_pk" PRIMARY KEY("job","attempt")
);
--> statement-breakpoint
CREATE TABLE "cycles" (
	"id" bigint PRIMARY KEY NOT NULL,
	"queued" integer NOT NULL,
	"headroom" json,
	"decision" json,
	"started_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"finished_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "history" (
	"job" bigint NOT NULL,
	"id" bigint GENERATED ALWAYS AS IDENTITY (sequence name "history_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"status" text NOT NULL,
	"attempt" integer NOT NULL,
	"reason" text NOT NULL,
	"message" text,
	"at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "history_job_id_pk" PRIMARY KEY("job","id")
);
--> statement-breakpoint
CREATE TABLE "jobs" (
	"seq" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "jobs_seq_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"id" text NOT NULL,
	"project_id" integer NOT NULL,
	"spider" text NOT NULL,
	"version_id" integer,
	"version" text NOT NULL,
	"schedule_id" text,
	"only_new_items" boolean DEFAULT false NOT NULL,
	"args" json NOT NULL,
	"settings" json NOT NULL,
	"tags" text[] NOT NULL,
	"tier" text NOT NULL,
	"max_tier" text NOT NULL,
	"priority" integer NOT NULL,
	"time_limit" integer,
	"stall_limit" integer,
	"retention_days" double precision,
	"alias" text,
	"idempotency_key" text,
	"request_digest" text,
	"created_by" text NOT NULL,
	"status" text NOT NULL,
	"attempt" integer DEFAULT 0 NOT NULL,
	"hold_code" text,
	"hold_message" text,
	"not_before" timestamp with time zone,
	"failures" integer DEFAULT 0 NOT NULL,
	"interruptions" integer DEFAULT 0 NOT NULL,
	"spent_ms" bigint DEFAULT 0 NOT NULL,
	"stop_reason" text,
	"finish_reason" text,
	"error" text,
	"flags" json DEFAULT '[]'::json NOT NULL,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"queued_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"started_at" timestamp with time zone,
	"finished_at" timestamp with time zone,
	CONSTRAINT "jobs_id_unique" UNIQUE("id"),
	CONSTRAINT "jobs_projectId_idempotencyKey_unique" UNIQUE("project_id","idempotency_key")
);
--> statement-breakpoint
CREATE TABLE "measurements" (
	"source" text PRIMARY KEY NOT NULL,
	"cycle" bigint DEFAULT 0 NOT NULL,
	"headroom" json NOT NULL,
	"measured_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "progress" (
	"job" bigint PRIMARY KEY NOT NULL,
	"item_count" bigint DEFAULT 0 NOT NULL,
	"pending_count" bigint DEFAULT 0 NOT NULL,
	"seen_count" bigint DEFAULT 0 NOT NULL,
	"next_id" bigint DEFAULT 1 NOT NULL,
	"last_item" bigint DEFAULT 0 NOT NULL,
	"last_fetch" bigint DEFAULT 0 NOT NULL,
	"last_log" bigint DEFAULT 0 NOT NULL,
	"stats" json DEFAULT '{}'::json NOT NULL,
	"fields" json DEFAULT '[]'::json NOT NULL,
	"expectations" json
);
--> statement-breakpoint
CREATE TABLE "samples" (
	"job" bigint NOT NULL,
	"at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"pages" bigint DEFAULT 0 NOT NULL,
	"items" bigint DEFAULT 0 NOT NULL,
	"memory" bigint DEFAULT 0 NOT NULL,
	"memory_limit" bigint DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE "deliveries" (
	"id" text PRIMARY KEY NOT NULL,
	"webhook_id" text NOT NULL,
	"notification" json NOT NULL,
	"status" text DEFAULT 'new' NOT NULL,
	"tries" integer DEFAULT 0 NOT NULL,
	"error" text,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"delivered_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "installation" (
	"single" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"id" text NOT NULL,
	"key_check" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "projects" (
	"id" integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "projects_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 2147483647 START WITH 1 CACHE 1),
	"name" text NOT NULL,
	"image" text,
	"max_running_jobs" integer,
	"max_memory" bigint,
	"retention_days" double precision,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "projects_name_unique" UNIQUE("name")
);
--> statement-breakpoint
CREATE TABLE "schedule_items" (
	"schedule_id" text NOT NULL,
	"key" uuid NOT NULL,
	"job" bigint NOT NULL,
	"page" bigint,
	CONSTRAINT "schedule_items_schedule_id_key_job_pk" PRIMARY KEY("schedule_id","key","job")
);
--> statement-breakpoint
CREATE TABLE "schedules" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" integer NOT NULL,
	"name" text NOT NULL,
	"spider" text NOT NULL,
	"cron" text NOT NULL,
	"time_zone" text NOT NULL,
	"paused" boolean NOT NULL,
	"allow_overlap" boolean NOT NULL,
	"only_new_items" boolean NOT NULL,
	"options" json NOT NULL,
	"pinned_version" text,
	"last_tick" json,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "schedules_projectId_name_unique" UNIQUE("project_id","name")
);
--> statement-breakpoint
CREATE TABLE "spider_limits" (
	"project_id" integer NOT NULL,
	"spider" text NOT NULL,
	"max_running_jobs" integer NOT NULL,
	CONSTRAINT "spider_limits_project_id_spider_pk" PRIMARY KEY("project_id","spider")
);
--> statement-breakpoint
CREATE TABLE "usage" (
	"project_id" integer NOT NULL,
	"day" date NOT NULL,
	"milliseconds" bigint DEFAULT 0 NOT NULL,
	"requests" bigint DEFAULT 0 NOT NULL,
	"bytes" bigint DEFAULT 0 NOT NULL,
	"items" bigint DEFAULT 0 NOT NULL,
	CONSTRAINT "usage_project_id_day_pk" PRIMARY KEY("project_id","day")
);
--> statement-breakpoint
CREATE TABLE "variables" (
	"project_id" integer NOT NULL,
	"scope" text NOT NULL,
	"owner" text NOT NULL,
	"name" text NOT NULL,
	"value" text NOT NULL,
	"secret" boolean NOT NULL,
	CONSTRAINT "variables_project_id_scope_owner_name_pk" PRIMARY KEY("project_id","scope","owner","name")
);
--> statement-breakpoint
CREATE TABLE "versions" (
	"id" integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "versions_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 2147483647 START WITH 1 CACHE 1),
	"project_id" integer NOT NULL,
	"name" text NOT NULL,
	"bundle" "bytea" NOT NULL,
	"sha256" text NOT NULL,
	"size" integer NOT NULL,
	"spiders" text[] NOT NULL,
	"created_by" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	"activated_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
	CONSTRAINT "versions_projectId_name_unique" UNIQUE("project_id","name")
);
--> statement-breakpoint
CREATE TABLE "webhooks" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" integer NOT NULL,
	"kind" text NOT NULL,
	"target" text NOT NULL,
	"label" text NOT NULL,
	"secret" text,
	"events" text[] NOT NULL,
	"created_at" timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "activity" ADD CONSTRAINT "activity_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "members" ADD CONSTRAINT "members_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "members" ADD CONSTRAINT "members_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "tokens" ADD CONSTRAINT "tokens_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "tokens" ADD CONSTRAINT "tokens_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "attempts" ADD CONSTRAINT "attempts_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "history" ADD CONSTRAINT "history_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "jobs" ADD CONSTRAINT "jobs_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "jobs" ADD CONSTRAINT "jobs_version_id_versions_id_fk" FOREIGN KEY ("version_id") REFERENCES "public"."versions"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "progress" ADD CONSTRAINT "progress_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "samples" ADD CONSTRAINT "samples_job_jobs_seq_fk" FOREIGN KEY ("job") REFERENCES "public"."jobs"("seq") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_webhook_id_webhooks_id_fk" FOREIGN KEY ("webhook_id") REFERENCES "public"."webhooks"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "schedules" ADD CONSTRAINT "schedules_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "spider_limits" ADD CONSTRAINT "spider_limits_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "usage" ADD CONSTRAINT "usage_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "variables" ADD CONSTRAINT "variables_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "versions" ADD CONSTRAINT "versions_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "webhooks" ADD CONSTRAINT "webhooks_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "activity_project_id_id_index" ON "activity" USING btree ("project_id","id");--> statement-breakpoint
CREATE INDEX "members_user_id_index" ON "members" USING btree ("user_id");--> statement-breakpoint
CREATE INDEX "tokens_project_id_index" ON "tokens" USING btree ("project_id");--> statement-breakpoint
CREATE INDEX "tokens_user_id_index" ON "tokens" USING btree ("user_id");--> statement-breakpoint
CREATE INDEX "frontier_parts" ON "frontier" USING btree ("job","page") WHERE page is not null;--> statement-breakpoint
CREATE INDEX "frontier_order" ON "frontier" USING btree ("job",priority desc,"rank","id");--> statement-breakpoint
CREATE INDEX "items_parts" ON "items" USING btree ("job","page","n") WHERE page is not null;--> statement-breakpoint
CREATE INDEX "seen_parts" ON "seen" USING btree ("job","page") WHERE page is not null;--> statement-breakpoint
CREATE INDEX "jobs_status_seq_index" ON "jobs" USING btree ("status","seq");--> statement-breakpoint
CREATE INDEX "jobs_queue" ON "jobs" USING btree ("priority" DESC NULLS FIRST,"seq") WHERE status = 'IN_QUEUE';--> statement-breakpoint
CREATE INDEX "jobs_project_id_seq_index" ON "jobs" USING btree ("project_id","seq");--> statement-breakpoint
CREATE INDEX "jobs_project_id_spider_seq_index" ON "jobs" USING btree ("project_id","spider","seq");--> statement-breakpoint
CREATE INDEX "jobs_project_id_finished_at_index" ON "jobs" USING btree ("project_id","finished_at");--> statement-breakpoint
CREATE INDEX "jobs_finished_at_index" ON "jobs" USING btree ("finished_at");--> statement-breakpoint
CREATE INDEX "jobs_version_id_index" ON "jobs" USING btree ("version_id");--> statement-breakpoint
CREATE INDEX "jobs_schedule_id_seq_index" ON "jobs" USING btree ("schedule_id","seq") WHERE schedule_id is not null;--> statement-breakpoint
CREATE INDEX "jobs_alias_index" ON "jobs" USING btree ("alias") WHERE alias is not null;--> statement-breakpoint
CREATE INDEX "jobs_own_retention" ON "jobs" USING btree ("finished_at") WHERE retention_days is not null;--> statement-breakpoint
CREATE INDEX "jobs_tags_index" ON "jobs" USING gin ("tags");--> statement-breakpoint
CREATE INDEX "samples_job_at_index" ON "samples" USING btree ("job","at");--> statement-breakpoint
CREATE INDEX "deliveries_webhook_id_created_at_index" ON "deliveries" USING btree ("webhook_id","created_at");--> statement-breakpoint
CREATE INDEX "deliveries_status_created_at_index" ON "deliveries" USING btree ("status","created_at");--> statement-breakpoint
CREATE INDEX "schedule_items_parts" ON "schedule_items" USING btree ("job","page") WHERE page is not null;--> statement-breakpoint
CREATE INDEX "webhooks_project_id_index" ON "webhooks" USING btree ("project_id");