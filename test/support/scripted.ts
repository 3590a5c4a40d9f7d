/**
 * For a job's top. `scripted({ split: steps })` is a source that can replay. A step is a record such as 'a@3', a pause
 * in milliseconds, or the name of a file to wait for. `counts` gives each window as 'KEY START-END COUNT'.
 */
export const SCRIPTED = `import { setTimeout as sleep } from 'node:timers/promises'; import * as fs from 'node:fs';
  const scripted = (script, more) => ({
    name: 'scripted', ...more,
    splits: () => Object.keys(script).map((id) => ({ id })),
    open: ({ id }, next = 0) => ({
      position: () => next,
      read(output) {
        const step = script[id][next];
        if (step === undefined) return 'end';
        if (typeof step === 'number') return sleep(step).then(() => (next++, 'more'));
        if (!step.includes('@')) return fs.existsSync(step) ? (next++, 'more') : sleep(10, 'more');
        const [key, time] = step.split('@');
        next++;
        output.emit({ key, time: Number(time) });
        return 'more';
      },
    }),
  });
  const time = (more) => ({ timestamp: (event) => event.time, ...more });
  const counts = (events, windows = tumbling(10), options) => events.keyBy((event) => event.key)
    .window(windows, options).count().uid('counts').map(({ key, start, end, value }) => key + ' ' + start + '-' + end + ' ' + value);
  const out = fileSink('out', jsonl());`
