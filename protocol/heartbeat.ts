/** The times by which an attempt is known to live. Each leaves room for the ones before it. */

/** How often a job's process sends a heartbeat. */
export const HEARTBEAT_MS = 4000;
/** After how long without a word the API gives an attempt up. It looks every two seconds. */
export const SILENCE_MS = 20_000;
/** How often the API passes one of an attempt's heartbeats on to Temporal. */
export const RELAY_MS = 20_000;
/** When Temporal gives an attempt up by itself. It hears nothing while the API is down, which a job rides out for 90 s. */
export const RELAYED_TIMEOUT_SECONDS = 150;
/** The same for a job that is connected to Temporal directly. */
export const DIRECT_TIMEOUT_SECONDS = 20;

/** The type of the failure with which the API ends the activity of an attempt that has fallen silent. */
export const SILENT_FAILURE = 'Silent';
