/**
 * The commands that run at each deploy, where a start is most of their time. The build gives them a smaller bundle
 * without the other commands, since V8 reads all of a bundle however little of it runs.
 */
export const DEPLOY_COMMANDS = ['migrate', 'loaddata'];
