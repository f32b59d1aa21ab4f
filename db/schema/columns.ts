import { sql } from 'drizzle-orm';
import { bigint, customType, timestamp } from 'drizzle-orm/pg-core';

export const bytes = customType<{ data: Buffer }>({ dataType: () => 'bytea' });

/** A 64-bit column whose values stay within JavaScript's safe integers. */
export const whole = () => bigint({ mode: 'number' });
export const counter = () => whole().notNull().default(0);

export const moment = () => timestamp({ withTimezone: true });
export const stamp = () => moment().notNull().default(sql`clock_timestamp()`);

/** For an index of the rows that came in a part, by which a resume finds those of unfinished pages. */
export const IN_PART = sql`page is not null`;
