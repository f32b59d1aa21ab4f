/** The fields that a job and a schedule have in common. */

import type { JSX } from 'hono/jsx/jsx-runtime';
import { formatCpu } from '../../dispatch/quantity.js';
import { TIERS } from '../../dispatch/tiers.js';
import { MAX_WORKERS } from '../../protocol/crew.js';
import { bytes } from '../format.js';
import type { Visit } from '../page.js';
import { formatPairs } from '../pairs.js';
import { projectPath } from '../paths.js';
import type { Schedule, Version } from '../replies.js';
import { type Choice, Field, Select } from './forms.js';

export type Options = Pick<
  Schedule,
  'args' | 'settings' | 'tags' | 'tier' | 'maxTier' | 'workers' | 'priority' | 'version' | 'timeLimit'
>;

export function tierChoices(): Choice[] {
  return Object.values(TIERS).map(({ name, limits }) => [
    name,
    `${name} · ${bytes(limits.memoryBytes)}, ${formatCpu(limits.cpuMillis)} CPU`,
  ]);
}

/** The active one is first. */
export async function readVersions({ read }: Visit, project: string): Promise<Version[]> {
  return (await read<{ versions: Version[] }>(projectPath(project, 'versions'))).versions;
}

interface OptionProps {
  given: Options;
  project: string;
  versions: Version[];
}

export function OptionFields({ given, project, versions }: OptionProps): JSX.Element {
  const pairsHint = (
    <>
      One on a line: <code>name=text</code> or <code>name:=JSON</code>
    </>
  );
  return (
    <>
      <div class="row">
        <Field label="Arguments" hint={pairsHint}>
          <textarea name="args" data-as="pairs" rows={3} spellcheck={false} placeholder="category=books">
            {formatPairs(given.args)}
          </textarea>
        </Field>
        <Field label="Settings" hint="They win over the spider's and the project's">
          <textarea name="settings" data-as="pairs" rows={3} spellcheck={false} placeholder="DOWNLOAD_DELAY=0.5">
            {formatPairs(given.settings)}
          </textarea>
        </Field>
      </div>
      <div class="row">
        <Field label="Tier">
          <Select
            name="tier"
            data-as="nullable"
            choices={tierChoices()}
            value={given.tier}
            none="The spider's default"
          />
        </Field>
        <Field label="Out of memory, move up to">
          <Select
            name="maxTier"
            choices={tierChoices()}
            value={given.maxTier}
            none={given.maxTier ? undefined : 'Stay at the tier'}
          />
        </Field>
      </div>
      <div class="row">
        <Field label="Tags" hint="With commas between">
          <input name="tags" data-as="words" value={given.tags?.join(', ')} />
        </Field>
        <Field label="Version">
          <Select
            name="version"
            id={`version-of-${project}`}
            data-as="nullable"
            choices={versions.map(({ name }) => name)}
            value={given.version}
            none="The active one"
          />
        </Field>
      </div>
      <div class="row">
        <Field label="Priority" hint="Higher goes first">
          <input name="priority" type="number" required value={given.priority ?? 0} />
        </Field>
        <Field label="Workers" hint="Each of the tier. They share the crawl">
          <input name="workers" type="number" min={1} max={MAX_WORKERS} required value={given.workers ?? 1} />
        </Field>
        <Field label="Time limit" hint="Seconds of running, after which the job is stopped">
          <input name="timeLimit" type="number" min={1} placeholder="None" value={given.timeLimit ?? undefined} />
        </Field>
      </div>
    </>
  );
}
