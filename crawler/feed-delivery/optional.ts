/** Loads one of Dragline's optional dependencies, and says how to get it when it was not installed. */
export async function importOptional<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new Error(`the optional package ${name} is not installed. Run \`npm install ${name}\``, { cause });
  }
}
