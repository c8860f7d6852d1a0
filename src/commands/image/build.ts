import { loadProject } from '../../project/load.js';
import { printJson } from '../../report/json.js';
import { table } from '../../report/text.js';
import { BaseCommand, reportFlags } from '../support/base-command.js';
import { withEngine } from '../support/engine-work.js';
import { environmentFlags } from '../support/environment-flags.js';
import { Invocation } from '../support/invocation.js';
import { projectImages } from '../support/project-images.js';

export default class ImageBuild extends BaseCommand {
  static override summary = "Build or pull every image that the project's tasks need.";
  static override examples = ['<%= config.bin %> image build', '<%= config.bin %> image build --locked'];
  static override flags = { locked: environmentFlags.locked, ...reportFlags };

  async run(): Promise<void> {
    const { flags } = await this.parse(ImageBuild);
    const { provideImage } = await import('../../image/provide.js');
    const { readLock } = await import('../../image/lock-file.js');
    const { recordUse } = await import('../../image/usage.js');
    const invocation = new Invocation(loadProject(process.cwd()), flags);
    const { root } = invocation.project;
    const [wanted, lock] = [await projectImages(invocation), readLock(root)];
    const images = await withEngine(flags, async (context) => {
      const results = [];
      for (const { blueprint, environments } of wanted) {
        const { id, recipe, built } = await provideImage(context, blueprint, { lock, locked: flags.locked });
        for (const { owner } of environments) recordUse(context.caller, root, owner, id);
        results.push({ tag: recipe.tag, id, packages: recipe.requests, built });
      }
      return results;
    });
    if (flags.json) printJson({ action: 'image_build', images });
    else
      process.stdout.write(
        table(images.map(({ tag, built, packages }) => [tag, built ? 'built' : 'present', packages.join(', ')])),
      );
  }
}
