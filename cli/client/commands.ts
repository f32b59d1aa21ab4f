import type { Command } from 'commander';
import { registerDoctor } from '../doctor/command.js';
import { registerMembers, registerTokens, registerUsers } from './access.js';
import { registerCluster } from './cluster.js';
import { registerDeploy } from './deploy.js';
import { registerHosts } from './hosts.js';
import { registerJobs } from './jobs.js';
import { registerLogin } from './login.js';
import { registerProjects, registerSpiders, registerVersions } from './projects.js';
import { registerSchedules } from './schedules.js';
import { registerVariables } from './variables.js';
import { registerWebhooks } from './webhooks.js';

const COMMANDS = [
  registerLogin,
  registerDeploy,
  registerJobs,
  registerSchedules,
  registerVariables,
  registerProjects,
  registerVersions,
  registerSpiders,
  registerMembers,
  registerTokens,
  registerUsers,
  registerWebhooks,
  registerHosts,
  registerCluster,
  registerDoctor,
];

export function register(program: Command): void {
  // Without this, `deploy --version NAME` would print Dragline's own version.
  program.enablePositionalOptions().commandsGroup('Using a platform:');
  for (const add of COMMANDS) add(program);
}
