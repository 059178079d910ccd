// Where webhooks are found, in the console and in the API.

export const webhooksAddress = (projectId) => `#/webhooks/${projectId}`;
export const webhookAddress = ({ project_id, id }) => `${webhooksAddress(project_id)}?id=${id}`;

export const webhooksPath = (projectId) => `projects/${projectId}/webhooks`;
export const webhookPath = ({ project_id, id }) => `${webhooksPath(project_id)}/${id}`;
