/** A job's only way to Temporal: the few calls of an activity's worker, served as gRPC on the API's own port. */
import type { Server as HttpServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type handleUnaryCall, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { CrawlActivity } from '../../control/crawl-activity.js';
import { noteHeard } from '../../db/jobs/liveness.js';
import { GATEWAY_METHODS, type GatewayMethod, grpcPath } from '../../protocol/gateway.js';
import { SILENT_FAILURE } from '../../protocol/heartbeat.js';
import type { AttemptRef } from '../../protocol/job.js';
import { describeError } from '../../protocol/log.js';
import type { NewsDesk } from '../news-desk.js';
import type { ApiOptions } from '../services.js';
import { Calls } from './calls.js';
import { divertHttp2 } from './shared-port.js';
import { ROUND_MS, SilenceWatch } from './silence-watch.js';

const MAX_MESSAGE_BYTES = 2 ** 20;
const DRAIN_MS = 3000;

function watchSilence({ db, control, log }: ApiOptions, closing: AbortSignal): SilenceWatch {
  async function giveUp(ref: AttemptRef): Promise<void> {
    try {
      await new CrawlActivity(control, ref).fail(SILENT_FAILURE, "The job's process gave no sign of life");
    } catch (error) {
      // The activity is over already.
      if ((error as { code?: unknown }).code !== status.NOT_FOUND) throw error;
    }
  }
  const watch = new SilenceWatch({
    now: () => performance.now(),
    noteHeard: (heard, silentMs) => noteHeard(db, heard, silentMs),
    giveUp,
  });
  void (async () => {
    do await watch.round().catch((error) => log.debug(`Could not look for silent jobs: ${describeError(error)}`));
    while (await sleep(ROUND_MS, true, { signal: closing }).catch(() => false));
  })();
  return watch;
}

function handlerOf({ keyring }: ApiOptions, calls: Calls, method: GatewayMethod): handleUnaryCall<Buffer, Uint8Array> {
  return async (call, respond) => {
    const ref = keyring.readAttemptToken(String(call.metadata.get('authorization')[0]).replace(/^bearer\s+/i, ''));
    const cancelled = new AbortController();
    const cancel = (): void => cancelled.abort();
    call.on('cancelled', cancel);
    const reply = await calls.answer(method, ref, call.request, cancelled.signal);
    call.off('cancelled', cancel);
    if (reply.code === status.OK) respond(null, reply.message);
    else respond(reply);
  };
}

/** Serves until `closing` fires. Every method that is not registered here is refused as unimplemented. */
export function serveGateway(http: HttpServer, options: ApiOptions & { desk: NewsDesk }, closing: AbortSignal): Calls {
  const watch = watchSilence(options, closing);
  const calls = new Calls(options, (ref) => watch.hear(ref), closing);
  const server = new Server({
    'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
    'grpc.max_concurrent_streams': 16,
    'grpc.enable_channelz': 0,
    // Drops the connection of a job whose node has died.
    'grpc.keepalive_time_ms': 300_000,
  });
  for (const method of GATEWAY_METHODS) {
    const handler = handlerOf(options, calls, method);
    server.register<Buffer, Uint8Array>(grpcPath(method), handler, Buffer.from, (bytes) => bytes, 'unary');
  }
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  const dropUndecided = divertHttp2(http, (socket) => injector.injectConnection(socket));
  closing.addEventListener('abort', () => {
    dropUndecided();
    injector.drain(DRAIN_MS);
  });
  return calls;
}
