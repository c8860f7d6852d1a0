import { expect, test } from 'vitest';
import { startPhase } from '../../../src/model/events';
import { Reporter } from '../../../src/report/reporter';

function reported(work) {
  let text = '';
  work(new Reporter({}, (more) => (text += more)).emit);
  return text.replace(/ \(.*s\)/g, '').replace(/ +/g, ' ');
}

test('phases that overlap keep their logs apart', () => {
  const text = reported((emit) => {
    const [one, other] = ['jq', 'fd'].map((subject) => startPhase(emit, { name: 'packages', subject }));
    one.emit({ type: 'progress', line: 'of jq' });
    other.emit({ type: 'progress', line: 'of fd' });
    one.end('failed');
    other.end('done');
  });
  expect(text).toBe('✘ packages jq\n of jq\n✔ packages fd\n');
});

test('a failed install shows the step that failed, though others ran after it', () => {
  const text = reported((emit) => {
    const install = startPhase(emit, { name: 'dependencies', subject: 'go.sum', takesLooseLines: true });
    for (const line of ['broke', 'went on']) emit({ type: 'progress', line });
    install.end('failed', 'broke\n');
  });
  expect(text).toBe('✘ dependencies go.sum\n broke\n');
});
