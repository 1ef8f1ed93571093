/** The value of some work, and what it has passed to `console.warn`. */
export async function warningsOf(work) {
  const [warn, warnings] = [console.warn, []];
  console.warn = (message) => warnings.push(message);
  try {
    return [await work(), warnings];
  } finally {
    console.warn = warn;
  }
}
