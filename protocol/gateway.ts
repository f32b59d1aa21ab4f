/** What a job's process may ask of Temporal, through the API's gateway. */
export const GATEWAY_METHODS = [
  'PollActivityTaskQueue',
  'RecordActivityTaskHeartbeat',
  'RespondActivityTaskCompleted',
  'RespondActivityTaskFailed',
  'RespondActivityTaskCanceled',
] as const;
export type GatewayMethod = (typeof GATEWAY_METHODS)[number];

export const grpcPath = (method: string): string => `/temporal.api.workflowservice.v1.WorkflowService/${method}`;

/** A gRPC status, with the reply in base64 or with the reason of a refusal. */
export interface TunnelReply {
  code: number;
  message?: string | undefined;
  details?: string | undefined;
}
