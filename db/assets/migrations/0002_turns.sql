CREATE TABLE "turns" (
	"name" text PRIMARY KEY NOT NULL,
	"job" bigint NOT NULL,
	"attempt" integer NOT NULL
);
