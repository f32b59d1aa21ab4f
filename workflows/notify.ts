import { platform } from './platform.js';

/** Delivers one notification, trying for three days. */
export async function notify(deliveryId: string): Promise<void> {
  const { deliver } = platform({
    scheduleToCloseTimeout: '3 days',
    retry: { initialInterval: '2 seconds', maximumInterval: '30 minutes' },
  });
  try {
    await deliver(deliveryId);
  } catch (error) {
    await platform().giveUpDelivery(deliveryId);
    throw error;
  }
}
