import { defineConfig } from 'drizzle-kit';

// `npx drizzle-kit generate --name WHAT` writes the migration for a change to the schema.
export default defineConfig({
  dialect: 'postgresql',
  casing: 'snake_case',
  schema: './db/schema/*.ts',
  out: './db/assets/migrations',
});
