// Stands in for the APIs of the coding agents' makers. It has an agent run one shell command, and then says "all done".
import { text } from 'node:stream/consumers';
import { resolving } from './resolver';
import { serveTls, trusting } from './tls-server';

const ANSWER = 'all done';

const eventsOf = (events) =>
  events.map((event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`).join('');

/** For each API: the result of the command, if the request has it; and the stream that asks for `command`, or answers. */
const APIS = {
  '/messages': {
    resultIn: ({ messages = [] }) =>
      messages.flatMap(({ content }) => content).find(({ type }) => type === 'tool_result'),
    reply({ tools = [] }, command) {
      const name = command && tools.find((tool) => /^bash$/i.test(tool.name))?.name;
      const usage = { input_tokens: 1, output_tokens: 1 };
      const [block, delta, reason] = name
        ? [
            { type: 'tool_use', id: 'toolu_1', name, input: {} },
            { type: 'input_json_delta', partial_json: JSON.stringify({ command, description: 'Work' }) },
            'tool_use',
          ]
        : [{ type: 'text', text: '' }, { type: 'text_delta', text: ANSWER }, 'end_turn'];
      const message = { id: `msg_${reason}`, type: 'message', role: 'assistant', model: 'test', content: [], usage };
      return [
        { type: 'message_start', message },
        { type: 'content_block_start', index: 0, content_block: block },
        { type: 'content_block_delta', index: 0, delta },
        { type: 'content_block_stop', index: 0 },
        { type: 'message_delta', delta: { stop_reason: reason }, usage },
        { type: 'message_stop' },
      ];
    },
  },
  '/responses': {
    resultIn: ({ input = [] }) => input.find(({ type }) => type === 'function_call_output'),
    reply(_, cmd) {
      const item = cmd
        ? { type: 'function_call', call_id: 'call_1', name: 'exec_command', arguments: JSON.stringify({ cmd }) }
        : { type: 'message', id: 'msg_1', role: 'assistant', content: [{ type: 'output_text', text: ANSWER }] };
      return [
        { type: 'response.created', response: { id: 'resp_1' } },
        { type: 'response.output_item.done', item },
        { type: 'response.completed', response: { id: 'resp_1' } },
      ];
    },
  },
  ':streamGenerateContent': {
    resultIn: ({ contents = [] }) => contents.flatMap(({ parts }) => parts).find((part) => part.functionResponse),
    reply(_, command) {
      const part = command ? { functionCall: { name: 'run_shell_command', args: { command } } } : { text: ANSWER };
      return [{ candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }] }];
    },
  },
};

/** `keys` are those that the server was sent, and `results` what `command` printed. */
export async function modelApi(app, command) {
  const [keys, results] = [new Set(), []];
  const server = await serveTls('api.test', async (request, response) => {
    const [, api] = Object.entries(APIS).find(([end]) => request.url.split('?')[0].endsWith(end)) ?? [];
    if (!api || request.method !== 'POST') return response.writeHead(404).end();
    const { headers } = request;
    keys.add(headers['x-api-key'] ?? headers['x-goog-api-key'] ?? headers.authorization?.replace('Bearer ', ''));
    const body = JSON.parse(await text(request));
    const result = api.resultIn(body);
    if (result) results.push(JSON.stringify(result));
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(eventsOf(api.reply(body, !result && command)));
  });
  return {
    ...server,
    keys,
    results,
    /** The CLI's variables, under which it finds no other host. */
    env: { ...resolving(app, { 'api.test': '127.0.0.1' }), ...trusting(app, server) },
    /** The personal file's table that leaves an agent only this server. */
    tableFor: (agent, key) => `[agents.${agent}]
      network = ["api.test"]
      registries = false
      host_ports = [${server.port}]
      secrets.${key} = ["api.test"]
    `,
  };
}
