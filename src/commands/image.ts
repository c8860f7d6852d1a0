import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { environmentFlags } from './cli/environment-flags.js';
import { dryRunFlag, reportFlags, taskArgument } from './cli/flags.js';

export class ImageBootstrap extends BaseCommand {
  static override summary = "Make a base image from Debian's packages, for when no image registry can be reached.";
  static override description = 'Needs mmdebstrap. From then on, the result is used in place of debian:trixie-slim.';
  static override examples = ['<%= config.bin %> image bootstrap'];
  static override flags = { ...dryRunFlag, ...reportFlags };

  async run(): Promise<void> {
    const { flags } = await this.parse(ImageBootstrap);
    const { bootstrapImage } = await import('../app/images.js');
    await bootstrapImage(flags);
  }
}

export class ImageBuild extends BaseCommand {
  static override summary = "Build or pull every image that the project's tasks need.";
  static override examples = ['<%= config.bin %> image build', '<%= config.bin %> image build --locked'];
  static override flags = { locked: environmentFlags.locked, ...reportFlags };

  async run(): Promise<void> {
    const { flags } = await this.parse(ImageBuild);
    const { buildImages } = await import('../app/images.js');
    await buildImages(flags);
  }
}

export class ImageExport extends BaseCommand {
  static override summary = "Write a task's image as a Dockerfile and context, for plain `docker build`.";
  static override examples = ['<%= config.bin %> image export test', '<%= config.bin %> image export test -o ci/image'];
  static override args = taskArgument;
  static override flags = {
    output: Flags.string({
      char: 'o',
      helpValue: 'DIR',
      default: 'runner-image',
      summary: 'A new or empty directory.',
    }),
    ...reportFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ImageExport);
    const { exportImage } = await import('../app/images.js');
    await exportImage(args.task, flags);
  }
}

export class ImageList extends BaseCommand {
  static override summary = "List runner's images on the engine, with their sizes.";
  static override examples = ['<%= config.bin %> image list'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ImageList);
    const { listImages } = await import('../app/images.js');
    await listImages(flags);
  }
}

export class ImagePush extends BaseCommand {
  static override summary = "Push the project's images to its registry, and record their digests in runner.lock.";
  static override description = 'Other machines then pull the identical images, and build nothing.';
  static override examples = ['<%= config.bin %> image push'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ImagePush);
    const { pushImages } = await import('../app/lock.js');
    await pushImages(flags);
  }
}
