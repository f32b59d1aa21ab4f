CREATE TABLE "failures" (
	"job" bigint NOT NULL,
	"n" bigint NOT NULL,
	"page" bigint NOT NULL,
	"time" timestamp with time zone NOT NULL,
	"cause" text NOT NULL,
	"url" text,
	"method" text,
	"callback" text,
	"status" integer,
	"error" text NOT NULL,
	"stack" text,
	"request" text,
	"response" json,
	"body" "bytea",
	"items" bigint DEFAULT 0 NOT NULL,
	"fields" json NOT NULL,
	"is_retried" boolean DEFAULT false NOT NULL,
	CONSTRAINT "failures_job_n_pk" PRIMARY KEY("job","n")
);
--> statement-breakpoint
ALTER TABLE "seen" ADD COLUMN "of_item" boolean;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "ran_alone" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "attempts" ADD COLUMN "sinking" json;--> statement-breakpoint
ALTER TABLE "progress" ADD COLUMN "failure_count" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "progress" ADD COLUMN "last_failure" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX "failures_job_page_index" ON "failures" USING btree ("job","page");