import { ApplicationFailure } from '@temporalio/common';
import { beginDeliveries, giveUpDelivery, recordTry, unsentDelivery } from '../../db/notifications/deliveries.js';
import { sendMail } from '../../notify/mail.js';
import { postWebhook } from '../../notify/webhook.js';
import { describeError } from '../../protocol/log.js';
import { secretMasker } from '../../protocol/masking.js';
import type { Dependencies } from './dependencies.js';

export interface NotificationActivities {
  deliver(deliveryId: string): Promise<void>;
  giveUpDelivery(deliveryId: string): Promise<void>;
  /** Starts the deliveries whose workflow a crash kept from starting. */
  startDeliveries(): Promise<void>;
}

export function notificationActivities({ db, keyring, control, notify }: Dependencies): NotificationActivities {
  return {
    async deliver(id) {
      const unsent = await unsentDelivery(db, id);
      if (!unsent) return;
      const { hook, delivery } = unsent;
      const target = keyring.decrypt(hook.target);
      try {
        if (hook.kind === 'mail') await sendMail(notify, target, id, delivery.notification);
        else
          await postWebhook(notify, { url: target, secret: keyring.decrypt(hook.secret!) }, id, delivery.notification);
      } catch (error) {
        const message = secretMasker(hook.kind === 'http' ? [target] : [])(describeError(error));
        await recordTry(db, id, message);
        throw ApplicationFailure.retryable(message, 'DeliveryFailed');
      }
      await recordTry(db, id, null);
    },
    giveUpDelivery: (id) => giveUpDelivery(db, id),
    startDeliveries: () => beginDeliveries(db, (id) => control.startDelivery(id)),
  };
}
