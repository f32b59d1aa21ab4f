/** `FILE:FORMAT` names the format. A port, a drive and `stdout:` are not mistaken for one. */
export function splitFeedTarget(target: string): { uri: string; format: string | undefined } {
  const [, uri = target, format] = /^(.+):([a-z][\w-]*)$/i.exec(target) ?? [];
  return { uri: uri === 'stdout' ? '-' : uri, format };
}
